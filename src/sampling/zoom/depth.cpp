#include "sampling/zoom/depth.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

namespace buddhabrot {
namespace {

// Half sides of a view, as shares of the radius that the light fills. Between the first two, the rate of hits decides.
constexpr double kAlwaysZoom = 0.02;
constexpr double kNeverZoom = 0.25;
constexpr double kTooSmallForCells = 0.01;  // for a device that has only cells
constexpr double kWidestWindow = 0.1;       // at least
// In hits for each c. Below it, cells spend more on misses than the haze sampler spends on its moves. The benchmark
// `zoom-10` is among the views that it decides.
constexpr double kLeastHitRate = 0.02;

// Of short orbits, whose hits are the fewest, on a grid over the part of the region where orbits last.
double hit_rate(const Domain& domain) {
    constexpr int kSide = 64;
    constexpr int kSteps = 48;
    const Box& region = domain.region.value_or(Box{});
    const auto along = [core = domain.core_reach](double low, double high, int index) {
        return std::lerp(std::clamp(-core, low, high), std::clamp(core, low, high), (index + 0.5) / kSide);
    };
    std::vector<Probe> probes;
    probes.reserve(std::size_t{kSide} * kSide);
    for (int i = 0; i < kSide * kSide; ++i) {
        probes.push_back(
            {{along(region.re_min, region.re_max, i % kSide), along(region.im_min, region.im_max, i / kSide)},
             middle_of(domain.subject.fractal.start)});
    }
    std::vector<ProbeResult> results(probes.size());
    probe_orbits(domain.dynamics, {domain.window(), {}, std::min(domain.limit, kSteps)}, probes, results);
    double hits = 0;
    for (const ProbeResult& result : results)
        hits += result.escape_time > 0 || !domain.plots_only_escaping ? result.hits : 0;
    return hits / (kSide * kSide);
}

// Of the square in the plane of z that has the window's area. That area is unbounded if z fixes only one side.
double half_side_of(const Projection& view) {
    const double area = 1 / z_area_gain(view);
    return std::isfinite(area) ? std::min(std::sqrt(area), 4 / z_gain(view)) : 1 / z_gain(view);
}

}  // namespace

int zoom_levels_of(const Domain& domain) {
    const Box region = domain.region.value_or(Box{});
    if (region.width() == 0 || region.height() == 0) return 0;
    // The haze sampler takes the point that it moves for the c of a view's axes and of a layer's weight. And with one
    // c, limit cycles are a few points.
    if (domain.dynamics.julia_c &&
        (c_gain(domain.window()) > 0 || has_cycle_layer(domain.subject.layers) ||
         std::ranges::count(domain.subject.layers, Weight::kCount, &Layer::weight) < domain.layout.layers)) {
        return 0;
    }
    const double half_side = half_side_of(domain.window());
    const double light_radius = std::min(domain.subject.fractal.escape_radius, 2.0);
    const bool is_zoom =
        half_side < kNeverZoom * light_radius &&
        (domain.context.prefers_cells ? half_side < kTooSmallForCells * light_radius
                                      : half_side < kAlwaysZoom * light_radius || hit_rate(domain) < kLeastHitRate);
    return is_zoom ? std::max(1, static_cast<int>(std::ceil(std::log2(kWidestWindow * light_radius / half_side)))) : 0;
}

NestedWindows::NestedWindows(const Domain& domain) : innermost_(domain.window()) {
    // An image's own shape is no reason to shear.
    constexpr double kLeastRatio = 4;
    const auto along_z = [](const Affine& side) { return glm::dvec2(side.factors[0], side.factors[1]); };
    auto [column, row] = innermost_;
    if (glm::length(along_z(column)) < glm::length(along_z(row))) std::swap(column, row);
    const double shear = glm::dot(along_z(row), along_z(column)) / glm::dot(along_z(column), along_z(column));
    const auto sheared = [shear](double own, double other) { return (own - shear * other) / (1 + std::abs(shear)); };
    std::ranges::transform(row.factors, column.factors, row.factors.begin(), sheared);
    row.offset = sheared(row.offset, column.offset);
    const double ratio = glm::length(along_z(column)) / glm::length(along_z(row));
    if (!(ratio >= kLeastRatio)) return;
    innermost_ = {column, row};
    lag_ = static_cast<int>(std::min<double>(std::log2(ratio), domain.zoom_levels));
}

Projection NestedWindows::at(int level) const {
    return {widened(innermost_, level).column, widened(innermost_, std::max(level - lag_, 0)).row};
}

}  // namespace buddhabrot
