#include "viewer/live/snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "viewer/state/clock.hpp"

namespace buddhabrot {
namespace {

// The grain, as a share of the light above black, that one pass of smoothing hides. More takes its square in passes.
constexpr double kGrainOfOnePass = 0.25;
constexpr long kMostPasses = 8;
constexpr double kMostStretch = 4;

// A black point under the haze stretches the noise along with the picture.
int passes_to_hide(double noise, const LayerLevels& levels) {
    if (levels.cells.empty()) return 0;
    const double mean =
        std::accumulate(levels.cells.begin(), levels.cells.end(), 0.0) / static_cast<double>(levels.cells.size());
    const double grain = noise * mean / std::max(mean - levels.range[0], mean / kMostStretch);
    return static_cast<int>(std::min(std::lround(std::pow(grain / kGrainOfOnePass, 2)), kMostPasses));
}

}  // namespace

double opacity_over_draft(double noise) {
    constexpr double kUnseenNoise = 0.5;
    constexpr double kOpaqueNoise = 0.12;
    return std::clamp((kUnseenNoise - noise) / (kUnseenNoise - kOpaqueNoise), 0.0, 1.0);
}

void smooth(Density& density, int layer, int passes) {
    const std::size_t width = density.size.width;
    const std::size_t height = density.size.height;
    float* values = density.layer(layer).data();
    std::vector<float> across(passes > 0 ? density.size.pixels() : 0);
    for (int pass = 0; pass < passes; ++pass) {
        for (std::size_t row = 0; row < height; ++row) {
            const float* in = values + row * width;
            float* out = across.data() + row * width;
            for (std::size_t x = 1; x + 1 < width; ++x) out[x] = in[x - 1] + 2 * in[x] + in[x + 1];
            const std::size_t inward = width > 1 ? 1 : 0;
            out[0] = 3 * in[0] + in[inward];
            out[width - 1] = 3 * in[width - 1] + in[width - 1 - inward];
        }
        for (std::size_t row = 0; row < height; ++row) {
            const float* own = across.data() + row * width;
            const float* above = row > 0 ? own - width : own;
            const float* below = row + 1 < height ? own + width : own;
            for (std::size_t x = 0; x < width; ++x) values[row * width + x] = (above[x] + 2 * own[x] + below[x]) / 16;
        }
    }
}

Size fitted_size(Size size, int longest_side) {
    const double scale = std::min(1.0, static_cast<double>(longest_side) / std::max(size.width, size.height));
    const auto scaled = [scale](int side) { return std::max(1, static_cast<int>(std::lround(side * scale))); };
    return {scaled(size.width), scaled(size.height)};
}

Density averaged_down(const Density& density, Size size) {
    const auto edge = [](std::size_t index, int from, int to) { return index * from / to; };
    Density small(size, density.layers);
    float* out = small.values.data();
    std::vector<float> sums(density.size.width);
    for (int layer = 0; layer < density.layers; ++layer) {
        for (int row = 0; row < size.height; ++row) {
            const std::size_t top = edge(row, density.size.height, size.height);
            const std::size_t bottom = edge(row + 1, density.size.height, size.height);
            std::ranges::fill(sums, 0.0F);
            for (std::size_t line = top; line < bottom; ++line) {
                const float* values = density.layer(layer).data() + line * sums.size();
                std::transform(sums.begin(), sums.end(), values, sums.begin(), std::plus{});
            }
            for (int column = 0; column < size.width; ++column) {
                const std::size_t left = edge(column, density.size.width, size.width);
                const std::size_t right = edge(column + 1, density.size.width, size.width);
                *out++ = std::accumulate(sums.data() + left, sums.data() + right, 0.0F) /
                         static_cast<float>((right - left) * (bottom - top));
            }
        }
    }
    return small;
}

void fill_snapshot(const Render& render, int longest_side, const std::atomic<bool>& abandoned, Snapshot& snapshot) {
    Subject shown = snapshot.scene.subject;
    shown.size = fitted_size(shown.size, longest_side);
    if (!snapshot.scene.look.boundary) {
        snapshot.boundary = nullptr;
    } else if (!snapshot.boundary || snapshot.boundary->size() != shown.size.pixels()) {
        snapshot.boundary = std::make_shared<BoundaryMask>(boundary_rows(shown, 0, shown.size.height, &abandoned));
    }

    const double start = clock_seconds();
    snapshot.progress = render.progress();
    render.read(snapshot.density);
    if (abandoned) return;
    snapshot.levels = measure_levels(snapshot.density, snapshot.scene);
    snapshot.empty = std::ranges::all_of(snapshot.density.values, [](float value) { return value == 0; });
    const std::optional<LayerNoise> noise = render.noise();
    snapshot.noise = noise && !snapshot.empty ? std::optional(scene_noise(*noise)) : std::nullopt;
    for (int layer = 0; snapshot.draft && layer < snapshot.density.layers; ++layer) {
        smooth(snapshot.density, layer, passes_to_hide(noise ? (*noise)[layer] : 1, snapshot.levels[layer]));
    }
    if (shown.size != snapshot.density.size) snapshot.density = averaged_down(snapshot.density, shown.size);
    snapshot.seconds_to_take = clock_seconds() - start;
}

}  // namespace buddhabrot
