// The path of an orbit through a domain's segments, as a table that a lane of shaders/sample.comp follows.
#pragma once

#include <cstdint>
#include <vector>

#include "gpu/shader.hpp"

namespace buddhabrot {

// Eight bytes, of which a shader in floats reads the first four.
std::uint64_t packed_real(double value, Precision precision);

// As the shader declares it, where the kinds are explained.
struct LaneState {
    enum Kind : std::int32_t {
        kIdle,
        kTrace,
        kNextReturn,
        kLastReturn,
        kNearest,
        kNewton,
        kHandOver,
        kPlot,
        kPlotOn,
        kWholeCycles,
        kPartCycle,
        kSettledCycle,
        kLastCycle,
    };

    std::uint64_t scale = 0;
    Kind kind = kIdle;
    std::int32_t after = 0;
    std::int32_t last = 0;
    // Indices of other states. The orbit ends at state 0.
    std::int32_t next = 0;
    std::int32_t on_escape = 0;
    std::int32_t on_cycle = 0;
    std::int32_t first_bin = 0;
    std::array<float, 3> weight{};  // WeightTerms
    std::int32_t mirror = 1;        // −1 for the conjugate orbit
    std::array<std::int32_t, 2> periods{};
    std::int32_t padding = 0;
};
static_assert(sizeof(LaneState) == 64);

// An orbit begins at state 1.
std::vector<LaneState> make_state_table(const Domain& domain, const SamplingShader& shader);

}  // namespace buddhabrot
