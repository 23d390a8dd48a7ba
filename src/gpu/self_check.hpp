#pragma once

#include "gpu/gpu.hpp"
#include "gpu/shader.hpp"

namespace buddhabrot {

// Runs the subject's shader on a short batch, and the CPU on the same values of c. A GpuError if they disagree.
void check_against_cpu(Gpu& gpu, const Domain& domain, const SamplingShader& shader);

}  // namespace buddhabrot
