#pragma once

#include "sampling/sampler.hpp"

namespace buddhabrot {

// The definition of the density, plainly: uniform random c, one orbit at a time, and no shortcut but the cardioid and
// the bulb. It is the oracle of the tests and the baseline of the benchmark.
std::unique_ptr<Sampler> make_reference_sampler(const SamplerContext& context);

}  // namespace buddhabrot
