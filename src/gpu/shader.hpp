#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gpu/gpu.hpp"
#include "sampling/cells/tracer.hpp"

namespace buddhabrot {

// Floats, which most GPUs run 32 times as fast, where their error is far below anything that shows.
Precision precision_for(const Domain& domain);

// One long orbit takes a GPU some thirty times as long as the CPU, and every stop would wait for it. So at the end of
// the first segment that reaches this step, the GPU gives it up, and the CPU traces it again from its start.
inline constexpr int kStepsBeforeHandOver = 1 << 16;

// As the shader writes it: Re c, Im c, Re z₀, Im z₀, the weight and its dither.
using Leftover = std::array<double, 6>;

// The formula that the GPU runs.
struct GpuFormula {
    explicit GpuFormula(const Domain& domain);

    CompiledFormula compiled;
    // A long orbit that is rounded otherwise is another and mostly a shorter one: even z² + c would lose over a quarter
    // of their light. So there is a hand-over only for formulas that both devices can round alike.
    bool hands_over = false;
    // The orbits are long and there is no hand-over, so a flush can take seconds.
    bool stalls = false;
};

// shaders/sample.comp for one kind of subject. Numbers are uniforms, so that dragging a slider compiles nothing.
struct SamplingShader {
    // A turn of the shader's main loop has this many steps for the lanes that trace, and then as many for all.
    static constexpr int kStride = 6;
    // Lanes take from this many stretches of a batch in turn. Neighbouring cells would deposit in the same few pixels.
    static constexpr std::uint32_t kStretches = 256;

    SamplingShader(const Domain& domain, Precision chosen);

    Precision precision;
    Precision projection_precision;
    bool has_proofs;
    GpuFormula formula;
    std::string text;
    std::vector<double> constants;  // of the formula
};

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

    Kind kind = kIdle;
    std::int32_t after = 0;
    std::int32_t last = 0;
    // Indices of other states. The orbit ends at state 0.
    std::int32_t next = 0;
    std::int32_t on_escape = 0;
    std::int32_t on_cycle = 0;
    std::array<std::int32_t, 2> periods{};
    std::uint64_t scale = 0;
    std::int32_t first_bin = 0;
    std::int32_t mirror = 1;        // −1 for the conjugate orbit
    std::array<float, 4> weight{};  // WeightTerms
};
static_assert(sizeof(LaneState) == 64);

// The path of an orbit through a domain's segments, which a lane follows. It begins at state 1.
std::vector<LaneState> make_state_table(const Domain& domain, const SamplingShader& shader);

}  // namespace buddhabrot
