#include "film/estimate.hpp"

#include <bit>
#include <functional>
#include <numeric>
#include <stdexcept>

#include "base/parallel.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

constexpr int kRowsPerTask = 16;

// The 5×5 means of `of(value)` in a row, from the column `first` on.
template <class Of>
void local_means(const Density& density, int layer, int row, int first, std::span<float> levels, Of of) {
    static_assert(kNoiseBoxRadius == 2);
    const int begin = std::max(first - 2, 0);
    const int end = std::min(first + static_cast<int>(levels.size()) + 2, density.size.width);
    std::vector<float> sums(levels.size() + 4);
    float* const inside = sums.data() + (begin - (first - 2));
    for (int near = row - 2; near <= row + 2; ++near) {
        const float* const values = density.row(layer, std::clamp(near, 0, density.size.height - 1)).data() + begin;
        for (int i = 0; i < end - begin; ++i) inside[i] += of(values[i]) / 25;
    }
    std::fill(sums.data(), inside, inside[0]);
    std::fill(inside + (end - begin), sums.data() + sums.size(), inside[end - begin - 1]);
    for (std::size_t i = 0; i < levels.size(); ++i)
        levels[i] = sums[i] + sums[i + 1] + sums[i + 2] + sums[i + 3] + sums[i + 4];
}

void local_levels(const Density& density, int layer, int row, int first, std::span<float> levels) {
    local_means(density, layer, row, first, levels, [](float value) { return std::abs(value); });
}

// How far each pixel stands out from its neighbours: the smaller of its second differences across and down, so that a
// speck counts and a horizontal or vertical line does not.
void local_contrasts(const Density& density, int layer, int row, int first, std::span<float> contrasts) {
    const int last = density.size.width - 1;
    const float* const above = density.row(layer, std::max(row - 1, 0)).data();
    const float* const own = density.row(layer, row).data();
    const float* const below = density.row(layer, std::min(row + 1, density.size.height - 1)).data();
    const auto contrast = [=](int left, int x, int right) {
        const float across = std::abs(own[x] - own[left] / 2 - own[right] / 2);
        const float down = std::abs(own[x] - above[x] / 2 - below[x] / 2);
        return across < down ? across : down;
    };
    const int end = first + static_cast<int>(contrasts.size());
    for (int x = std::max(first, 1); x < std::min(end, last); ++x) contrasts[x - first] = contrast(x - 1, x, x + 1);
    for (const int x : {first, end - 1}) contrasts[x - first] = contrast(std::max(x - 1, 0), x, std::min(x + 1, last));
}

double mean_magnitude(const Density& density, int layer, int threads = 1) {
    std::vector<double> sums(density.size.height);
    const auto sum_row = [&](int row) {
        const std::span<const float> values = density.row(layer, row);
        sums[row] = std::transform_reduce(values.begin(), values.end(), 0.0, std::plus{},
                                          [](float value) { return double{std::abs(value)}; });
    };
    parallel_for(density.size.height, threads, sum_row, kRowsPerTask);
    return std::accumulate(sums.begin(), sums.end(), 0.0) / static_cast<double>(density.size.pixels());
}

// A layer's noise, from every `step`th row. `fill(row, errors, means)` gives a row's errors and their 5×5 means.
template <class Fill>
double layer_noise(const Density& density, int layer, double mean, int step, int threads, Fill fill) {
    if (mean == 0) return 0;
    const int width = density.size.width;
    // Added up in order, so that the threads do not change a bit.
    std::vector<double> sums((density.size.height - step / 2 + step - 1) / step);
    const auto sum_row = [&](std::size_t index) {
        std::vector<float> levels(width);
        std::vector<float> errors(width);
        std::vector<float> mean_errors(width);
        const int row = step / 2 + static_cast<int>(index) * step;
        local_levels(density, layer, row, 0, levels);
        fill(row, errors, mean_errors);
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < width; ++i) sum += squared_noise(errors[i], levels[i], mean_errors[i], mean);
        sums[index] = sum;
    };
    parallel_for(sums.size(), threads, sum_row, kRowsPerTask);
    return std::sqrt(std::accumulate(sums.begin(), sums.end(), 0.0) /
                     (mean * width * static_cast<double>(sums.size())));
}

Density mean_error(const Estimate& first, const Estimate& second, double second_share) {
    const ErrorRows first_rows(first);
    const ErrorRows second_rows(second);
    Density mean(first.density.size, first.density.layers);
    std::vector<float> other(mean.size.width);
    for (int layer = 0; layer < mean.layers; ++layer) {
        for (int row = 0; row < mean.size.height; ++row) {
            const std::span<float> errors = mean.row(layer, row);
            first_rows.fill(layer, row, 0, errors);
            second_rows.fill(layer, row, 0, other);
            for (std::size_t i = 0; i < errors.size(); ++i)
                errors[i] = static_cast<float>((1 - second_share) * errors[i] + second_share * other[i]);
        }
    }
    return mean;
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

std::vector<int> empty_layers(const Density& density) {
    std::vector<int> empty;
    for (int layer = 0; layer < density.layers; ++layer) {
        if (std::ranges::all_of(density.layer(layer), [](float value) { return value == 0; })) empty.push_back(layer);
    }
    return empty;
}

LayerNoise measure_noise(const Density& density, const Density& error, int threads) {
    LayerNoise noise{};
    for (int layer = 0; layer < density.layers; ++layer) {
        const auto fill = [&](int row, auto& errors, auto& means) {
            local_means(error, layer, row, 0, means, std::identity{});
            std::ranges::copy(error.row(layer, row), errors.begin());
        };
        if (const double mean = mean_magnitude(density, layer, threads); mean > 0)
            noise[layer] = std::max(layer_noise(density, layer, mean, 1, threads, fill), kLeastNoise);
    }
    return noise;
}

// The key differs between estimates, so that their guesses add as independent errors do.
ErrorRows::ErrorRows(const Estimate& estimate)
    : estimate_(estimate), key_(estimate.samples ^ std::bit_cast<std::uint64_t>(scene_noise(estimate.noise))) {
    constexpr int kEnoughRows = 64;
    // The root mean square of local_contrasts() on white noise, over that noise's standard deviation.
    constexpr double kUsualContrast = 0.77;
    const Density& density = estimate.density;
    const int step = std::clamp(density.size.height / kEnoughRows, 1, 8);
    for (int layer = 0; estimate.error.values.empty() && layer < density.layers; ++layer) {
        const double mean = mean_magnitude(density, layer);
        const double contrast = layer_noise(density, layer, mean, step, 1, [&](int row, auto& errors, auto& /*means*/) {
            local_contrasts(density, layer, row, 0, errors);
        });
        // The stated noise is capped at 1.5 times what the picture shows: with too few samples to tell, it is just
        // 100%.
        const double noise = std::min(estimate.noise[layer], contrast / kUsualContrast * 1.5);
        guesses_.push_back({static_cast<float>(mean), static_cast<float>(noise * noise / 2),
                            contrast > 0 ? static_cast<float>(std::min(std::pow(noise / contrast, 2) / 2, 1e6)) : 0});
    }
}

void ErrorRows::fill(int layer, int row, int first, std::span<float> errors) const {
    if (guesses_.empty())
        return static_cast<void>(std::copy_n(&estimate_.error.row(layer, row)[first], errors.size(), errors.begin()));
    const auto [mean, level_share, contrast_share] = guesses_[layer];
    if (!std::isnormal(mean)) return static_cast<void>(std::ranges::fill(errors, 0.0F));
    std::vector<float> contrasts(errors.size());
    local_levels(estimate_.density, layer, row, first, errors);
    local_contrasts(estimate_.density, layer, row, first, contrasts);
    // In units of the mean, where squares stay within a float.
    for (std::size_t i = 0; i < errors.size(); ++i) {
        const float contrast = contrasts[i] / mean;
        errors[i] = std::sqrt(level_share * (errors[i] / mean) + contrast_share * contrast * contrast);
    }
    const std::uint64_t row_key = mix(key_, row);
    for (std::size_t i = 0; i < errors.size(); ++i) {
        const auto sign = static_cast<float>(2 * static_cast<int>(mix(row_key, first + i) & 1) - 1);
        errors[i] = std::min(errors[i] * mean, 1e38F) * sign;
    }
}

void merge_into(Estimate& total, const Estimate& other) {
    if (total.density.size != other.density.size || total.density.layers != other.density.layers) {
        throw std::invalid_argument("cannot merge densities of different shapes");
    }
    const double share = other.weight > 0 ? other.weight / (total.weight + other.weight) : 0;
    if (!total.error.values.empty() || !other.error.values.empty()) total.error = mean_error(total, other, share);
    Density::Values& values = total.density.values;
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = static_cast<float>((1 - share) * values[i] + share * other.density.values[i]);
    }
    total.noise = mean_noise(total.noise, total.weight, other.noise, other.weight);
    total.weight += other.weight;
    total.samples += other.samples;
    total.seconds += other.seconds;
}

}  // namespace buddhabrot
