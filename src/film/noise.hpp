// Between an error image, as an Estimate has it, and the noise that docs/scenes.md defines.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "film/density.hpp"

namespace buddhabrot {

// The relative error of a typical lit pixel in each layer: 0 for an empty layer.
using LayerNoise = std::array<double, kMaxLayers>;

// A scene's noise is that of its noisiest layer.
double scene_noise(const LayerNoise& noise);

// The noise of the weighted mean of two independent estimates.
LayerNoise mean_noise(const LayerNoise& first, double first_weight, const LayerNoise& second, double second_weight);

LayerNoise measure_noise(const Density& density, const Density& error);

// Stands in for the error image of a layer whose noise is all that is known. Half of the variance goes with the local
// brightness, as that of even deposits does, and half with how far a pixel stands out, which finds the specks.
class ErrorGuess {
public:
    // `density` must outlive it. Guesses of different `key`s are independent.
    ErrorGuess(const Density& density, int layer, double noise, std::uint64_t key);

    // The columns from `first` on.
    void fill(int row, int first, std::span<float> errors) const;

private:
    const Density& density_;
    int layer_;
    std::uint64_t key_;
    float mean_ = 0;
    // The variance, over the square of the mean, for each unit of level and of squared contrast.
    float level_share_ = 0;
    float contrast_share_ = 0;
};

}  // namespace buddhabrot
