// How a render reads its film. `noise_scale` is Sampler::noise_scale().
#pragma once

#include "film/film.hpp"

namespace buddhabrot {

// From a few bins, in a millisecond or two.
std::optional<LayerNoise> quick_noise(const Film& film, double noise_scale);

// The figure that read_estimate() would give.
LayerNoise exact_noise(const Film& film, double noise_scale);

// With its density, error, noise and weight.
Estimate read_estimate(const Film& film, double noise_scale, int threads);

}  // namespace buddhabrot
