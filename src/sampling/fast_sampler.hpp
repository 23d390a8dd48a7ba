#pragma once

#include "sampling/sampler.hpp"

namespace buddhabrot {

// Low-discrepancy samples in the cells of a learned tree and, in a zoom, the haze sampler for the rest of the plane.
std::unique_ptr<Sampler> make_fast_sampler(const SamplerContext& context);

}  // namespace buddhabrot
