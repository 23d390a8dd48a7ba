#include "film/noise.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/random.hpp"

namespace buddhabrot {
namespace {

// Of the mean level, so that a dark pixel does not count without bound.
constexpr double kLevelFloor = 0.01;

// The 5×5 means of |density| in a row, from the column `first` on.
void local_levels(const Density& density, int layer, int row, int first, std::span<float> levels) {
    const int begin = std::max(first - 2, 0);
    const int end = std::min(first + static_cast<int>(levels.size()) + 2, density.size.width);
    std::vector<float> sums(levels.size() + 4);
    float* const inside = sums.data() + (begin - (first - 2));
    for (int near = row - 2; near <= row + 2; ++near) {
        const float* const values = density.row(layer, std::clamp(near, 0, density.size.height - 1)).data() + begin;
        for (int i = 0; i < end - begin; ++i) inside[i] += std::abs(values[i]) / 25;
    }
    std::fill(sums.data(), inside, inside[0]);
    std::fill(inside + (end - begin), sums.data() + sums.size(), inside[end - begin - 1]);
    for (std::size_t i = 0; i < levels.size(); ++i)
        levels[i] = sums[i] + sums[i + 1] + sums[i + 2] + sums[i + 3] + sums[i + 4];
}

// How far a pixel stands out from its neighbours. A straight line through it does not, along that line.
float contrast_at(const Density& density, int layer, int row, int column) {
    const auto at = [&](int down, int right) {
        return density.at(layer, std::clamp(row + down, 0, density.size.height - 1),
                          std::clamp(column + right, 0, density.size.width - 1));
    };
    const float own = at(0, 0);
    return std::min(std::abs(own - at(0, -1) / 2 - at(0, 1) / 2), std::abs(own - at(-1, 0) / 2 - at(1, 0) / 2));
}

double mean_magnitude(std::span<const float> values) {
    return std::transform_reduce(values.begin(), values.end(), 0.0, std::plus{},
                                 [](float value) { return double{std::abs(value)}; }) /
           static_cast<double>(values.size());
}

// Of the errors that `fill(row, errors)` gives, in every `step`th row.
template <class Fill>
double layer_noise(const Density& density, int layer, double mean, int step, Fill fill) {
    if (mean == 0) return 0;
    std::vector<float> levels(density.size.width);
    std::vector<float> errors(density.size.width);
    double sum = 0;
    double pixels = 0;
    for (int row = step / 2; row < density.size.height; row += step, pixels += density.size.width) {
        local_levels(density, layer, row, 0, levels);
        fill(row, errors);
        for (std::size_t i = 0; i < levels.size(); ++i)
            sum += double{errors[i]} * errors[i] / (levels[i] + kLevelFloor * mean);
    }
    return std::sqrt(sum / (mean * pixels));
}

}  // namespace

double scene_noise(const LayerNoise& noise) {
    return *std::max_element(noise.begin(), noise.end());
}

LayerNoise mean_noise(const LayerNoise& first, double first_weight, const LayerNoise& second, double second_weight) {
    LayerNoise noise{};
    const double weight = first_weight + second_weight;
    if (weight == 0) return noise;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        noise[layer] = std::hypot(first[layer] * (first_weight / weight), second[layer] * (second_weight / weight));
    }
    return noise;
}

LayerNoise measure_noise(const Density& density, const Density& error) {
    LayerNoise noise{};
    for (int layer = 0; layer < density.layers; ++layer) {
        noise[layer] = layer_noise(density, layer, mean_magnitude(density.layer(layer)), 1, [&](int row, auto& errors) {
            std::ranges::copy(error.row(layer, row), errors.begin());
        });
    }
    return noise;
}

ErrorGuess::ErrorGuess(const Density& density, int layer, double noise, std::uint64_t key)
    : density_(density), layer_(layer), key_(key) {
    constexpr int kEnoughRows = 512;
    // That of white noise, over its standard deviation.
    constexpr double kUsualContrast = 0.77;
    const double mean = mean_magnitude(density.layer(layer));
    const int step = std::max(1, density.size.height / kEnoughRows);
    const double contrast = layer_noise(density, layer, mean, step, [&](int row, auto& errors) {
        for (int column = 0; column < density.size.width; ++column)
            errors[column] = contrast_at(density, layer, row, column);
    });
    // A figure that is far above what the picture shows, as for too few samples to tell, is not believed.
    noise = std::min(noise, contrast / kUsualContrast * 1.5);
    variance_a_level_ = static_cast<float>(std::min(noise * noise * mean / 2, 1e38));
    variance_a_contrast_ = contrast > 0 ? static_cast<float>(std::pow(noise / contrast, 2) / 2) : 0;
}

void ErrorGuess::fill(int row, int first, std::span<float> errors) const {
    local_levels(density_, layer_, row, first, errors);
    const std::uint64_t row_key = mix(key_, row);
    for (int i = 0; i < std::ssize(errors); ++i) {
        const double contrast = contrast_at(density_, layer_, row, first + i);
        const double variance = double{variance_a_level_} * errors[i] + variance_a_contrast_ * contrast * contrast;
        const auto size = static_cast<float>(std::min(std::sqrt(variance), 1e38));
        errors[i] = (mix(row_key, first + i) & 1) != 0 ? size : -size;
    }
}

}  // namespace buddhabrot
