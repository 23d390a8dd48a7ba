#include "sampling/zoom/depth.hpp"

#include <algorithm>
#include <cmath>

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
    const double area =
        1 / std::abs(view.column.factors[0] * view.row.factors[1] - view.column.factors[1] * view.row.factors[0]);
    return std::isfinite(area) ? std::min(std::sqrt(area), 4 / z_gain(view)) : 1 / z_gain(view);
}

}  // namespace

int zoom_levels_of(const Domain& domain) {
    const Box region = domain.region.value_or(Box{});
    // The haze sampler follows single steps of orbits, and a limit cycle has no particular step.
    if (has_cycle_layer(domain.subject.layers) || region.width() == 0 || region.height() == 0) return 0;
    // It also takes the point that it moves for the c of a view's axes and of a layer's weight.
    if (domain.dynamics.julia_c &&
        (c_gain(domain.window()) > 0 ||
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

}  // namespace buddhabrot
