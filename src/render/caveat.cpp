#include "render/caveat.hpp"

#include "scene/orbit.hpp"

namespace buddhabrot {
namespace {

// The span below which the zoom sampler's moves have to follow sensitive orbits.
constexpr double kWidestAffectedSpan = 0.05;

// Whether small squares of z are taken to squares, by finite differences at points that no fold is likely to cross. It
// takes two steps for `prev` to have a say.
bool keeps_angles(const Fractal& fractal) {
    constexpr double kNudge = 1e-7;
    constexpr double kMostShear = 1e-3;
    for (int i = 1; i <= 8; ++i) {
        const Complex z = std::polar(0.13 * i, 2.4 * i);
        const auto step_from = [&](Complex start) {
            Orbit orbit(fractal, start, {0.21, -0.37});
            orbit.step();
            return orbit.step();
        };
        const Complex across = step_from(z + kNudge) - step_from(z);
        const Complex up = step_from(z + Complex(0, kNudge)) - step_from(z);
        const Complex turned = across * Complex(0, 1);
        if (std::min(std::abs(up - turned), std::abs(up + turned)) > kMostShear * std::abs(across)) return false;
    }
    return true;
}

// Whether the view is a zoom whose hits lie in a long, thin strip of the plane of z.
bool is_thin_zoom(const Subject& subject) {
    constexpr double kLeastBreadth = 0.02;  // of the strip, over its length
    constexpr double kWidestStrip = 1e-3;
    const auto& [u, v] = subject.view.axes;
    const double gain = std::hypot(std::hypot(u[0], u[1]), std::hypot(v[0], v[1]));
    // Along a line of c, a zoom is sampled by cells alone.
    const Box region = subject.fractal.region_of_c();
    return (region.width() > 0) == (region.height() > 0) && subject.view.span < kWidestStrip * gain &&
           std::abs(u[0] * v[1] - u[1] * v[0]) < kLeastBreadth * gain * gain;
}

}  // namespace

std::optional<std::string> caveat_of(const Subject& subject) {
    if (subject.fractal.is_typed() && subject.view.span < kWidestAffectedSpan && !keeps_angles(subject.fractal)) {
        return "This formula stretches the plane unequally, so its zooms can look much too dark. A wider view or a "
               "lower limit is more reliable.";
    }
    if (is_thin_zoom(subject)) {
        return "This view sees the plane of z nearly edge on, so its zooms can look much too dark. A wider view or "
               "a lower limit is more reliable.";
    }
    return std::nullopt;
}

}  // namespace buddhabrot
