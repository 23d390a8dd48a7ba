#include "viewer/live/snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "tone/denoise.hpp"
#include "viewer/state/clock.hpp"

namespace buddhabrot {
namespace {

// `rows(layer, row)` gives the values of an image of the size `from`.
template <class Rows>
Density averaged_rows(Size from, int layers, Size size, Rows rows) {
    const auto edge = [](std::size_t index, int whole, int parts) { return index * whole / parts; };
    Density small(size, layers);
    float* out = small.values.data();
    std::vector<float> sums(from.width);
    for (int layer = 0; layer < layers; ++layer) {
        for (int row = 0; row < size.height; ++row) {
            const std::size_t top = edge(row, from.height, size.height);
            const std::size_t bottom = edge(row + 1, from.height, size.height);
            std::ranges::fill(sums, 0.0F);
            for (std::size_t line = top; line < bottom; ++line)
                std::ranges::transform(sums, rows(layer, static_cast<int>(line)), sums.begin(), std::plus{});
            for (int column = 0; column < size.width; ++column) {
                const std::size_t left = edge(column, from.width, size.width);
                const std::size_t right = edge(column + 1, from.width, size.width);
                *out++ = std::accumulate(sums.data() + left, sums.data() + right, 0.0F) /
                         static_cast<float>((right - left) * (bottom - top));
            }
        }
    }
    return small;
}

}  // namespace

double opacity_over_draft(double noise) {
    constexpr double kUnseenNoise = 0.5;
    constexpr double kOpaqueNoise = 0.12;
    return std::clamp((kUnseenNoise - noise) / (kUnseenNoise - kOpaqueNoise), 0.0, 1.0);
}

Size fitted_size(Size size, int longest_side) {
    const double scale = std::min(1.0, static_cast<double>(longest_side) / std::max(size.width, size.height));
    const auto scaled = [scale](int side) { return std::max(1, static_cast<int>(std::lround(side * scale))); };
    return {scaled(size.width), scaled(size.height)};
}

Density averaged_down(const Density& density, Size size) {
    return averaged_rows(density.size, density.layers, size,
                         [&](int layer, int row) { return density.row(layer, row); });
}

void average_down(Estimate& estimate, Size size, bool with_error) {
    if (with_error || !estimate.error.values.empty()) {
        const ErrorRows errors(estimate);
        std::vector<float> values(estimate.density.size.width);
        estimate.error = averaged_rows(estimate.density.size, estimate.density.layers, size, [&](int layer, int row) {
            errors.fill(layer, row, 0, values);
            return std::span(values);
        });
    }
    estimate.density = averaged_down(estimate.density, size);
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
    // Enlarged grain would hide the figure, so a draft is denoised whatever the look says.
    const double strength = std::max(snapshot.scene.look.denoise, snapshot.draft ? 1.0 : 0.0);
    Estimate estimate{std::move(snapshot.density)};
    render.read(estimate.density, &estimate.error);
    if (abandoned) return;
    snapshot.empty = std::ranges::all_of(estimate.density.values, [](float value) { return value == 0; });
    const std::optional<LayerNoise> noise = snapshot.draft && !estimate.error.values.empty()
                                                ? measure_noise(estimate.density, estimate.error)
                                                : render.noise();
    snapshot.noise = noise && !snapshot.empty ? std::optional(scene_noise(*noise)) : std::nullopt;
    estimate.noise.fill(1);
    if (noise) estimate.noise = *noise;
    if (shown.size != estimate.density.size) average_down(estimate, shown.size, strength > 0);
    if (snapshot.raw) snapshot.density = estimate.density;
    denoise(estimate, strength, &abandoned, Teamwork::kByLayers);
    snapshot.levels = measure_levels(estimate.density, snapshot.scene, estimate.error);
    if (!snapshot.raw) snapshot.density = std::move(estimate.density);
    snapshot.seconds_to_take = clock_seconds() - start;
}

}  // namespace buddhabrot
