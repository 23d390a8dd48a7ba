#pragma once

#include <array>
#include <cstdint>

#include "film/density.hpp"

namespace buddhabrot {

// The relative error of a typical lit pixel in each layer: 0 for an empty layer.
using LayerNoise = std::array<double, kMaxLayers>;

// A density and what it is worth. It does not depend on how the film or the sampler work, so it is what gets stored.
struct Estimate {
    Density density;
    // Its share in a mean with other estimates of the subject: about how many deposits make a density of 1 in a pixel.
    double weight = 0;
    LayerNoise noise{};
    std::uint64_t samples = 0;
    double seconds = 0;
};

// The noise of the weighted mean of two independent estimates.
LayerNoise mean_noise(const LayerNoise& first, double first_weight, const LayerNoise& second, double second_weight);

// A scene's noise is that of its noisiest layer.
double scene_noise(const LayerNoise& noise);

// Makes `total` the weighted mean of itself and an independent estimate of the same subject.
void merge_into(Estimate& total, const Estimate& other);

}  // namespace buddhabrot
