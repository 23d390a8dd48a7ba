#include "scene/framing.hpp"

#include <algorithm>
#include <cmath>

#include <vector>
#include "base/random.hpp"
#include "scene/julia.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {

namespace {

// The points of the orbits that last longest before they escape, which are the ones that draw the figure.
std::vector<Complex> points_of_figure(const Fractal& fractal) {
    constexpr int kOrbits = 4000;
    constexpr int kSteps = 60;
    const Box region = whole_region(fractal).value_or(box_around(0, Complex(1, 1) * fractal.escape_radius));
    std::vector<std::pair<int, Complex>> escapes;
    for (int index = 0; index < kOrbits; ++index) {
        const auto share = [&](int side) { return unit_fraction(mix(side, index)); };
        const Complex c(std::lerp(region.re_min, region.re_max, share(0)),
                        std::lerp(region.im_min, region.im_max, share(1)));
        if (const int time = escape_time(fractal, middle_of(fractal.start), c, kSteps); time <= kSteps)
            escapes.emplace_back(time, c);
    }
    std::stable_sort(escapes.begin(), escapes.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
    std::vector<Complex> points;
    for (const auto& [time, c] : std::span(escapes).first(std::min<std::size_t>(escapes.size(), kOrbits / 40))) {
        Orbit orbit(fractal, middle_of(fractal.start), c);
        for (int n = 1; n < time - 1; ++n) points.push_back(orbit.step());
    }
    return points;
}

}  // namespace

View whole_view(const Fractal& fractal) {
    if (is_julia(fractal)) return julia_view(fractal, {1, 1});
    if (const Fractal simple = simplified(fractal); simple.is_quadratic() && simple.start == fractal.start)
        return {{-0.52, 0}, 2.75, 90};
    std::vector<Complex> points = points_of_figure(fractal);
    if (points.empty()) return {{0, 0}, 4, 90};
    const auto extent = [&](auto part) {
        std::ranges::sort(points, {}, part);
        const std::size_t outliers = points.size() / 50;
        return std::pair(part(points[outliers]), part(points[points.size() - 1 - outliers]));
    };
    const auto [top, bottom] = extent([](Complex z) { return z.real(); });
    const auto [left, right] = extent([](Complex z) { return z.imag(); });
    const auto rounded = [](double value) { return std::round(100 * value) / 100 + 0.0; };
    const double across = compile_formula(fractal).is_mirror_symmetric || std::abs(left + right) < 0.15 * (right - left)
                              ? 0
                              : (left + right) / 2;
    return {{rounded((top + bottom) / 2), rounded(across)},
            std::max(rounded(1.3 * std::max(bottom - top, 0.7 * (right - left))), 0.1),
            90};
}

std::optional<Box> whole_region(const Fractal& fractal) {
    const double reach = fractal.formula == kTypedFormula ? kReachOfTyped : 2.5;
    return fractal.escape_radius > reach ? std::optional(box_around(0, {reach, reach})) : std::nullopt;
}

Box nearby_region(const View& view) {
    // Past the corners of any usual image, however it is turned.
    const double half = 1.5 * view.span;
    return box_around({view.center[0], view.center[1]}, {half, half});
}

bool has_nearby_light(const Subject& subject) {
    return subject.view.axes == kBuddhabrotAxes && subject.fractal.region == nearby_region(subject.view);
}

void scale_limits(std::vector<Layer>& layers, double highest) {
    // The Nebulabrot's limits span this ratio.
    constexpr double kUsualSpread = 100;
    highest = std::min<double>(highest, kMaxIterations);
    const double old_highest = highest_limit(layers);
    const double old_lowest = std::ranges::min(layers, {}, &Layer::max_iterations).max_iterations;
    const double factor = highest / old_highest;
    const double lowest = std::min(old_lowest, highest / kUsualSpread);
    const auto scaled = [&](int count) {
        if (old_lowest * factor >= lowest) return static_cast<int>(std::lround(count * factor));
        if (count <= old_lowest) return static_cast<int>(std::lround(count * lowest / old_lowest));
        const double share = std::log(count / old_lowest) / std::log(old_highest / old_lowest);
        return static_cast<int>(std::lround(lowest * std::pow(highest / lowest, share)));
    };
    for (Layer& layer : layers) {
        layer.max_iterations = std::max(scaled(layer.max_iterations), std::min(layer.max_iterations, 2));
        layer.min_iterations = scaled(layer.min_iterations);
        if (layer.last_step < kMaxIterations)
            layer.last_step = static_cast<int>(std::clamp<double>(layer.last_step * factor, 2, kMaxIterations));
        // The first point is c itself at any depth.
        if (layer.skip > 1) layer.skip = 1 + scaled(layer.skip - 1);
    }
}

}  // namespace buddhabrot
