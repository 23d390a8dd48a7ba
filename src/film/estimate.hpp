// What sampling gives: a density, its error image and its noise.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "base/system/resources.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// The picture before any colour: values in the order (layer, row, column).
struct Density {
    using Values = LargeVector<float>;

    Size size{0, 0};
    int layers = 0;
    Values values;

    Density() = default;
    Density(Size image_size, int layer_count)
        : size(image_size), layers(layer_count), values(image_size.pixels() * layer_count, 0.0F) {}

    // Keeps its memory, and sets no value.
    void reshape(Size image_size, int layer_count) {
        size = image_size;
        layers = layer_count;
        values.resize(size.pixels() * layers);
    }

    std::span<float> layer(int index) { return {values.data() + index * size.pixels(), size.pixels()}; }
    std::span<const float> layer(int index) const { return {values.data() + index * size.pixels(), size.pixels()}; }
    std::span<float> row(int index, int row) {
        return layer(index).subspan(std::size_t{1} * row * size.width, size.width);
    }
    std::span<const float> row(int index, int row) const {
        return layer(index).subspan(std::size_t{1} * row * size.width, size.width);
    }
    // Calls visit(value, layer, row, column) for each value, which it may change.
    void for_each(const auto& visit) {
        float* value = values.data();
        for (int index = 0; index < layers; ++index) {
            for (int y = 0; y < size.height; ++y) {
                for (int x = 0; x < size.width; ++x) visit(*value++, index, y, x);
            }
        }
    }
    float at(int index, int row, int column) const {
        return layer(index)[static_cast<std::size_t>(row) * size.width + column];
    }
};

// The noise that docs/scenes.md defines, which is the relative error of a typical lit pixel in each layer: 0 for an
// empty layer, and at least kLeastNoise for any other.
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

// A density, its error, and the work behind it. It does not depend on how the film or the sampler work, so it is what
// gets stored.
struct Estimate {
    Density density;
    // Its weight in a mean with other estimates of the subject: about how many deposits make a density of 1 in a pixel.
    double weight = 0;
    LayerNoise noise{};
    std::uint64_t samples = 0;
    double seconds = 0;
    // Distributed as the density's own error is: for two equal halves A and B of the samples, (A − B) / 2. Empty if the
    // halves were not kept.
    Density error{};
};

// A row of the error image, or of a guess at it if the estimate has none. Half of a guess's variance goes with the
// local brightness, as that of even deposits does, and half with how far a pixel stands out, which finds the specks.
class ErrorRows {
public:
    // `estimate` must outlive it.
    explicit ErrorRows(const Estimate& estimate);

    // Fills `errors` with a row's columns from `first` on.
    void fill(int layer, int row, int first, std::span<float> errors) const;

private:
    struct Guess {
        float mean;
        // The variance, over the square of the mean, for each unit of level and of squared contrast.
        float level_share;
        float contrast_share;
    };

    const Estimate& estimate_;
    std::uint64_t key_;
    std::vector<Guess> guesses_;  // for each layer
};

// Makes `total` the weighted mean of itself and an independent estimate of the same subject.
void merge_into(Estimate& total, const Estimate& other);

}  // namespace buddhabrot
