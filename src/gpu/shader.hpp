#pragma once

#include <string>
#include <vector>

#include "gpu/gpu.hpp"
#include "gpu/leftovers.hpp"

namespace buddhabrot {

// Floats, which most GPUs run 32 times as fast, where their error is far below anything that shows.
Precision precision_for(const Domain& domain);

// shaders/sample.comp for one kind of subject. Numbers are uniforms, so that dragging a slider compiles nothing.
struct SamplingShader {
    // Steps of an orbit in each turn of the shader's main loop, between two checks of the lane's state.
    static constexpr int kStride = 6;

    SamplingShader(const Domain& domain, Precision chosen);

    Precision precision;
    Precision projection_precision;
    bool has_proofs;
    GpuFormula formula;
    std::string text;
    std::vector<double> constants;  // of the formula
};

}  // namespace buddhabrot
