#include "tone/temporal_mean.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

#include "base/parallel.hpp"
#include "tone/prior.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// A neighbour on the grid of a frame. It is read in slices of rows, which stay in the cache.
class Neighbour {
public:
    Neighbour(const Subject& frame, const SampledFrame& neighbour)
        : estimate(neighbour.estimate), size_(frame.size), to_neighbour_(pixel_mapping(frame, neighbour.subject)) {
        const auto overhang = [&](int x, int y) { return -inset(glm::vec2(to_neighbour_ * glm::dvec3(x, y, 1))); };
        const auto [width, height] = size_;
        const double largest =
            std::max({overhang(0, 0), overhang(width, 0), overhang(0, height), overhang(width, height)});
        ramp_ = static_cast<float>(std::max(0.5, std::min(largest, std::min(width, height) / 16.0)));
    }

    Density slice(const Density& image, int layer, int top, int rows) const {
        return resampled(image, layer, to_neighbour_ * glm::dmat3(1, 0, 0, 0, 1, 0, 0, top, 1), {size_.width, rows});
    }

    // 0 where it has no picture, and rising gently from there to 1, so that no seam shows.
    std::vector<float> coverage(int top, int rows) const {
        std::vector<float> shares(std::size_t{1} * size_.width * rows);
        const glm::vec2 step(to_neighbour_[0]);
        for (int row = 0; row < rows; ++row) {
            const glm::vec2 start(to_neighbour_ * glm::dvec3(0.5, top + row + 0.5, 1));
            float* const values = &shares[std::size_t{1} * size_.width * row];
            for (int x = 0; x < size_.width; ++x)
                values[x] = glm::clamp(inset(start + static_cast<float>(x) * step) / ramp_, 0.0F, 1.0F);
        }
        return shares;
    }

    const Estimate& estimate;

private:
    float inset(glm::vec2 place) const {
        return glm::min(glm::min(place.x, place.y), glm::min(static_cast<float>(size_.width) - place.x,
                                                             static_cast<float>(size_.height) - place.y));
    }

    Size size_;
    glm::dmat3 to_neighbour_;
    float ramp_;  // in pixels
};

// What a neighbour's layer adds to the frame's, whose own weight is 1.
struct Contribution {
    float weight = 0;
    // Of the neighbour's light over the frame's. In a deep zoom, each frame's level as a whole is uncertain, and the
    // difference would show at the neighbour's edge.
    float gain = 1;
};

// Judges by slices of rows that are spread over the frame. `count` is that of all the neighbours.
Contribution contribution_of(const Neighbour& neighbour, const Estimate& own, int layer, int count) {
    constexpr std::size_t kEnoughPixels = 80'000;
    // Blur shows at the finest scale, and a shift of the light at those where there is less noise.
    constexpr int kScalesTested = 3;
    constexpr int kCellWidth = 32;
    const auto [width, height] = own.density.size;
    const int rows = std::min(1 << kScalesTested, height);
    const int slices = std::clamp(static_cast<int>(kEnoughPixels / width / rows), 1, height / rows);
    std::array<Density, 4> images;
    images.fill(Density({width, slices * rows}, 1));
    auto& [density, error, other_density, other_error] = images;
    for (int slice = 0; slice < slices; ++slice) {
        const int top = static_cast<int>((slice + 0.5) / slices * height - rows / 2.0);
        const std::vector<float> coverage = neighbour.coverage(top, rows);
        const auto keep_covered = [&](const float* values, Density& image) {
            std::transform(coverage.begin(), coverage.end(), values, image.row(0, slice * rows).data(),
                           std::multiplies{});
        };
        keep_covered(own.density.row(layer, top).data(), density);
        keep_covered(own.error.row(layer, top).data(), error);
        keep_covered(neighbour.slice(neighbour.estimate.density, layer, top, rows).values.data(), other_density);
        keep_covered(neighbour.slice(neighbour.estimate.error, layer, top, rows).values.data(), other_error);
    }
    const Size cells{(width + kCellWidth - 1) / kCellWidth, slices};
    const std::optional<double> median =
        median_gain(averaged_down(other_density, cells).values, averaged_down(density, cells).values);
    const auto gain = static_cast<float>(std::clamp(median.value_or(1), 0.5, 2.0));

    // The frame takes the place of a prior, so the error to test against is that of both.
    for (std::size_t pixel = 0; pixel < error.values.size(); ++pixel)
        other_error.values[pixel] -= gain * error.values[pixel];
    double bias = 0;  // over the variance
    for (int scale = 0; scale < kScalesTested; ++scale) {
        const DetailPower power = detail_power(density, other_density, other_error, 0, gain);
        if (const double proved = power.proved_bias(); proved > 0)
            bias = std::max(bias, proved / (power.noise + 1e-30 * proved));
        for (Density& image : images) image = halved(image);
    }
    const double noise = own.noise[layer];
    const double variance = noise > 0 ? std::clamp(std::pow(neighbour.estimate.noise[layer] / noise, 2), 0.25, 4.0) : 1;
    // The neighbours' biases are much alike, so they add up where their variances do not.
    return {static_cast<float>(1 / (variance + count * bias * (1 + variance))), gain};
}

// Makes some rows of a layer of `mean`, which come in as the frame's own.
void average_slice(Estimate& mean, int layer, int top, int rows, const std::vector<Neighbour>& neighbours,
                   std::span<const Contribution> contributions) {
    float* const densities = mean.density.row(layer, top).data();
    float* const errors = mean.error.row(layer, top).data();
    std::vector<float> weights(std::size_t{1} * mean.density.size.width * rows, 1.0F);
    float total_weight = 1;
    float weighted_gains = 1;
    for (std::size_t index = 0; index < neighbours.size(); ++index) {
        const Neighbour& neighbour = neighbours[index];
        const auto [weight, gain] = contributions[index];
        total_weight += weight;
        weighted_gains += weight * gain;
        const std::vector<float> coverage = neighbour.coverage(top, rows);
        const Density density = neighbour.slice(neighbour.estimate.density, layer, top, rows);
        const Density error = neighbour.slice(neighbour.estimate.error, layer, top, rows);
        for (std::size_t pixel = 0; pixel < weights.size(); ++pixel) {
            weights[pixel] += weight * coverage[pixel];
            densities[pixel] += weight / gain * coverage[pixel] * density.values[pixel];
            errors[pixel] += weight / gain * coverage[pixel] * error.values[pixel];
        }
    }
    for (std::size_t pixel = 0; pixel < weights.size(); ++pixel) {
        const float scale = weighted_gains / total_weight / weights[pixel];
        densities[pixel] *= scale;
        errors[pixel] *= scale;
    }
}

// Levels in terms that no change of the density's scale or pedestal moves.
struct RelativeLevels {
    explicit RelativeLevels(const LayerLevels& levels) {
        const auto [black, white] = levels.range;
        if (levels.cells.empty() || !(white > black)) return;
        median = levels.cells[levels.cells.size() / 2];
        for (const float cell : levels.cells) contrast += std::abs(std::min<double>(cell, white) - median);
        contrast /= static_cast<double>(levels.cells.size());
        if (contrast > 0) place = {std::log((white - black) / contrast), (median - black) / (white - black)};
    }

    double median = 0;
    double contrast = 0;  // the mean deviation from the median; 0 if there is nothing to steady
    glm::dvec2 place{0};  // the log of the range over the contrast, and the median's share of the range
};

}  // namespace

Levels steadied_levels(std::span<const Levels* const> frames) {
    // In the terms of RelativeLevels, and about twice what the built-in dive has. More is a true change of the picture.
    constexpr double kLargestRangeJitter = 0.25;
    constexpr double kLargestMedianJitter = 0.05;
    const std::size_t middle = frames.size() / 2;
    Levels levels = *frames[middle];
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const RelativeLevels own(levels[layer]);
        if (own.contrast == 0) continue;
        // Under a triangular window, and by pairs, so that a steady trend passes unchanged.
        glm::dvec2 change(0);
        for (std::size_t away = 1; away <= middle; ++away) {
            const RelativeLevels before((*frames[middle - away])[layer]);
            const RelativeLevels after((*frames[middle + away])[layer]);
            const glm::dvec2 bend = (before.place + after.place) / 2.0 - own.place;
            if (before.contrast > 0 && after.contrast > 0 && std::abs(bend.x) < kLargestRangeJitter &&
                std::abs(bend.y) < kLargestMedianJitter)
                change += bend * (2.0 * static_cast<double>(middle + 1 - away) / std::pow(middle + 1, 2));
        }
        if (change == glm::dvec2(0)) continue;
        const double range = own.contrast * std::exp(own.place.x + change.x);
        // Empty space stays black.
        const double black =
            levels[layer].range[0] > 0 ? std::max(own.median - range * (own.place.y + change.y), 0.0) : 0;
        levels[layer].range = {black, black + range};
    }
    return levels;
}

bool can_share_samples(const Subject& subject, const Subject& other) {
    if (subject.size != other.size || subject.layers.size() != other.layers.size()) return false;
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        if (!(change_of_light(subject, layer, other, layer) < 1)) return false;
    }
    // Beyond this, a neighbour is too blurred or covers too little.
    constexpr double kLargestZoom = 2;
    const double zoom = subject.view.span / other.view.span;
    const double pan =
        std::hypot(subject.view.center[0] - other.view.center[0], subject.view.center[1] - other.view.center[1]);
    return zoom < kLargestZoom && zoom > 1 / kLargestZoom && pan < subject.view.span;
}

Estimate temporal_mean(const SampledFrame& own, std::span<const SampledFrame* const> others) {
    Estimate mean = own.estimate;
    std::vector<Neighbour> neighbours;
    for (const SampledFrame* other : others) {
        if (!other->estimate.error.values.empty()) neighbours.emplace_back(own.subject, *other);
    }
    if (neighbours.empty() || mean.error.values.empty()) return mean;

    const auto count = static_cast<int>(neighbours.size());
    const int layers = mean.density.layers;
    std::vector<Contribution> contributions(neighbours.size() * layers);
    parallel_for(count * layers, thread_count(), [&](int index) {
        contributions[index] = contribution_of(neighbours[index % count], own.estimate, index / count, count);
    });
    constexpr int kSliceRows = 16;
    const int height = mean.density.size.height;
    parallel_for((height + kSliceRows - 1) / kSliceRows * layers, thread_count(), [&](int index) {
        const int layer = index % layers;
        const int top = index / layers * kSliceRows;
        average_slice(mean, layer, top, std::min(kSliceRows, height - top), neighbours,
                      std::span(contributions).subspan(neighbours.size() * layer, count));
    });
    mean.noise = measure_noise(mean.density, mean.error, thread_count());
    return mean;
}

}  // namespace buddhabrot
