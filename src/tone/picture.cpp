#include "tone/picture.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

#include "base/parallel.hpp"
#include "tone/denoise.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// Cells of 27 pixels at 1280×720: fine enough to follow the strip that a pan uncovers, and as wide as a seam has to be.
constexpr int kConfidenceCellsAcross = 48;
// The noise is measured on about this many means. Single pixels of a young render are mostly empty, and say too little.
constexpr std::size_t kMostPixelsForConfidence = 16'000;
// The range of log₂ confidence: from a noise of 1000 to one of 10⁻⁶.
constexpr float kNoConfidence = -20;
constexpr float kFullConfidence = 40;

// The log₂ of the share of a scale's confidence that a picture has, if its own finest scale is 0.
double log2_resolved_share(double scale) {
    constexpr double kLeastShare = 0.1;
    // Steep enough that a night's samples cannot pass for detail two octaves below their pixels.
    constexpr double kFallPerOctave = 13;
    const double share = std::min(1 + scale, 1.0);
    return share > kLeastShare ? std::log2(share) : std::log2(kLeastShare) + kFallPerOctave * (share - kLeastShare);
}

Density layer_of(const Density& density, int layer) {
    Density one;
    one.reshape(density.size, 1);
    std::ranges::copy(density.layer(layer), one.values.begin());
    return one;
}

// Where deposits are few and heavy, both replicas hit some pixels by chance, and the denoiser takes those for stars.
// They are known by being no brighter than a few of the specks around them, and are given an error that makes them
// specks too.
void doubt_twin_specks(const Density& density, Density& error) {
    // In pixels: enough to hold several specks, if the image has any twins.
    constexpr int kBlock = 32;
    // A speck's error is half its deposit, so this reaches two deposits in each replica.
    constexpr float kMostOverSpeck = 4.5F;
    const auto [width, height] = density.size;
    for (int top = 0; top < height; top += kBlock) {
        for (int left = 0; left < width; left += kBlock) {
            const int rows = std::min(kBlock, height - top);
            const int columns = std::min(kBlock, width - left);
            float mean = 0;
            float speck = 0;
            for (int row = top; row < top + rows; ++row) {
                const float* const values = &density.row(0, row)[left];
                const float* const errors = &error.row(0, row)[left];
#pragma omp simd reduction(+ : mean) reduction(max : speck)
                for (int x = 0; x < columns; ++x) {
                    mean += values[x];
                    speck = speck > std::abs(errors[x]) ? speck : std::abs(errors[x]);
                }
            }
            mean /= static_cast<float>(rows * columns);
            if (speck < 2 * std::abs(mean)) continue;
            for (int row = top; row < top + rows; ++row) {
                const float* const values = &density.row(0, row)[left];
                float* const errors = &error.row(0, row)[left];
                for (int x = 0; x < columns; ++x) {
                    const float excess = std::abs(values[x] - mean);
                    const bool is_suspect = excess > 2 * std::abs(mean) && excess < kMostOverSpeck * speck;
                    errors[x] =
                        is_suspect ? std::copysign(std::max(excess, std::abs(errors[x])), errors[x]) : errors[x];
                }
            }
        }
    }
}

void denoise_layer(Picture& picture, int layer, const Evidence& evidence, double strength,
                   const std::atomic<bool>* cancelled) {
    // Above it, most pixels have no deposit in one of the replicas, and the denoiser leaves specks and pits. Found by
    // viewer_bench's grain while wheeling.
    constexpr double kMostNoiseToDenoise = 0.7;
    Estimate estimate{.density = {}, .noise = {evidence.noise[layer]}};
    int scale = 0;
    const auto take_scale = [&] {
        estimate.density = layer_of(evidence.density[scale], layer);
        if (!evidence.error.empty()) estimate.error = layer_of(evidence.error[scale], layer);
    };
    while (strength > 0 && !evidence.error.empty() &&
           estimate.noise[0] * std::min(strength, 1.0) > kMostNoiseToDenoise && scale < kScales / 2) {
        ++scale;
        take_scale();
        estimate.noise = measure_noise(estimate.density, estimate.error);
    }
    if (scale == 0) take_scale();
    if (!evidence.error.empty()) doubt_twin_specks(estimate.density, estimate.error);
    denoise(estimate, strength, cancelled);
    if (scale > 0) {
        const double shrink = std::exp2(-scale);
        estimate.density = resampled(estimate.density, 0, {shrink, 0, 0, 0, shrink, 0, 0, 0, 1}, picture.density.size);
    }
    std::ranges::copy(estimate.density.values, picture.density.layer(layer).begin());
    for (int finer = 0; finer < scale; ++finer) {
        for (float& cell : picture.log2_confidence[finer].layer(layer))
            cell += static_cast<float>(log2_resolved_share(finer - scale));
    }
}

}  // namespace

Size confidence_grid(Size image) {
    return fitted_size(image, kConfidenceCellsAcross);
}

float Picture::log2_confidence_at(int layer, double column, double row, double scale) const {
    const Density& cells = log2_confidence[static_cast<int>(std::clamp(scale + 0.5, 0.0, kScales - 1.0))];
    const int width = cells.size.width;
    const int height = cells.size.height;
    const double x = std::clamp(column * width / density.size.width - 0.5, 0.0, width - 1.0);
    const double y = std::clamp(row * height / density.size.height - 0.5, 0.0, height - 1.0);
    const auto left = static_cast<int>(x);
    const auto top = static_cast<int>(y);
    const auto along = [&](int line) {
        const std::span<const float> values = cells.row(layer, std::min(line, height - 1));
        return values[left] + (x - left) * (values[std::min(left + 1, width - 1)] - values[left]);
    };
    const double own = along(top) + (y - top) * (along(top + 1) - along(top));
    return static_cast<float>(scale < 0 ? own + log2_resolved_share(scale) : own);
}

Evidence::Evidence(Estimate raw, const Density& weights, bool are_many)
    : noise(raw.noise), log2_confidence(confidence_grid(raw.density.size), raw.density.layers) {
    density.push_back(std::move(raw.density));
    if (!raw.error.values.empty()) error.push_back(std::move(raw.error));
    for (std::vector<Density>* pyramid : {&density, &error}) {
        while (!pyramid->empty() && pyramid->size() < kScales) pyramid->push_back(halved(pyramid->back()));
    }

    // The noise that a pixel would have at a weight of 1, and the number of pixels that it was measured on at once.
    LayerNoise even_noise = noise;
    double pixels = 1;
    const Size grid = log2_confidence.size;
    const auto weight_at = [&](int layer, int row, int column) {
        const auto [width, height] = weights.size;
        return weights.values.empty() ? 1.0F
                                      : weights.at(layer, row * height / grid.height, column * width / grid.width);
    };
    if (!error.empty()) {
        int scale = 0;
        while (scale + 1 < kScales && error[scale].size.pixels() > kMostPixelsForConfidence) ++scale;
        Density even = error[scale];
        even.for_each([&](float& value, int layer, int row, int x) {
            value *=
                std::sqrt(weight_at(layer, row * grid.height / even.size.height, x * grid.width / even.size.width));
        });
        even_noise = measure_noise(density[scale], even);
        pixels = std::pow(4, scale);
    }
    const std::vector<int> unlit = are_many ? std::vector<int>() : empty_layers(density.back());
    log2_confidence.for_each([&](float& cell, int layer, int row, int x) {
        const double confidence = weight_at(layer, row, x) / (even_noise[layer] * even_noise[layer] * pixels);
        const bool has_any = confidence > 0 && std::ranges::count(unlit, layer) == 0;
        cell = has_any ? std::clamp(static_cast<float>(std::log2(confidence)), kNoConfidence, kFullConfidence)
                       : kNoConfidence;
    });
}

Picture picture_of(const Subject& subject, const Evidence& evidence, double strength,
                   const std::atomic<bool>* cancelled) {
    Picture picture{subject, strength, {}, {}, {}};
    const int layers = evidence.log2_confidence.layers;
    picture.density.reshape(subject.size, layers);
    picture.log2_confidence.fill(evidence.log2_confidence);
    // A thread for each layer. Threads that share a layer meet often, which is slow while others use the cores.
    parallel_for(layers, thread_count(),
                 [&](int layer) { denoise_layer(picture, layer, evidence, strength, cancelled); });
    picture.cell_means = averaged_down(picture.density, evidence.log2_confidence.size);
    return picture;
}

Picture enlarged(const Picture& picture, const Subject& subject) {
    Picture large{subject, picture.denoise, {}, picture.log2_confidence, picture.cell_means};
    const glm::dmat3 to_small = pixel_mapping(subject, picture.subject);
    const double octaves = -std::log2(glm::length(to_small[0]));
    const Size grid = picture.cell_means.size;
    const glm::dmat3 to_pixels = pixel_mapping(grid, picture.density.size);
    large.density.reshape(subject.size, picture.density.layers);
    for (int layer = 0; layer < picture.density.layers; ++layer) {
        std::ranges::copy(resampled(picture.density, layer, to_small, subject.size).values,
                          large.density.layer(layer).begin());
    }
    for (int scale = 0; scale < kScales; ++scale) {
        large.log2_confidence[scale].for_each([&](float& cell, int layer, int row, int x) {
            const glm::dvec3 place = to_pixels * glm::dvec3(x + 0.5, row + 0.5, 1);
            cell =
                static_cast<float>(picture.log2_confidence_at(layer, place.x, place.y, scale - octaves) - 2 * octaves);
        });
    }
    return large;
}

}  // namespace buddhabrot
