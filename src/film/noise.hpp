// The noise that docs/scenes.md defines: measured from an error image, or turned back into a guess at one.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "film/density.hpp"

namespace buddhabrot {

// The relative error of a typical lit pixel in each layer: 0 for an empty layer, and at least kLeastNoise for any
// other.
using LayerNoise = std::array<double, kMaxLayers>;
// The rounding of a float, which even the picture of a single orbit has.
inline constexpr double kLeastNoise = 0x1p-24;

// A scene's noise is that of its noisiest layer.
double scene_noise(const LayerNoise& noise);

// The noise of the weighted mean of two independent estimates.
LayerNoise mean_noise(const LayerNoise& first, double first_weight, const LayerNoise& second, double second_weight);

// A pixel's error is compared with the mean density in the box around it.
inline constexpr int kNoiseBoxRadius = 2;
inline constexpr int kNoiseBoxPixels = (2 * kNoiseBoxRadius + 1) * (2 * kNoiseBoxRadius + 1);

// A pixel's term of the noise's sum. `level` and `mean_error` are the means of |density| and of the error around it,
// and `mean_level` is that of the layer. The noise's definition takes the level from two estimates, and a speck is in
// only one of them. So half of what one replica alone has put into the level is taken out again.
inline double squared_noise(double error, double level, double mean_error, double mean_level) {
    // So that a dark pixel does not count without bound.
    constexpr double kLevelFloor = 0.01;
    return error * error / (level - std::min(std::abs(mean_error), level) / 2 + kLevelFloor * mean_level);
}

// Those that have no light, counted from 0.
std::vector<int> empty_layers(const Density& density);

LayerNoise measure_noise(const Density& density, const Density& error, int threads = 1);

// Stands in for the error image of a layer whose noise is all that is known. Half of the variance goes with the local
// brightness, as that of even deposits does, and half with how far a pixel stands out, which finds the specks.
class ErrorGuess {
public:
    // `density` must outlive it. Guesses of different `key`s are independent.
    ErrorGuess(const Density& density, int layer, double noise, std::uint64_t key);

    // Fills `errors` with a row's columns from `first` on.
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
