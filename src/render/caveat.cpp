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

}  // namespace

std::optional<std::string> caveat_of(const Subject& subject) {
    if (!subject.fractal.is_typed() || subject.view.span >= kWidestAffectedSpan || keeps_angles(subject.fractal))
        return std::nullopt;
    return "This formula stretches the plane unequally, so its zooms can look much too dark. A wider view or a lower "
           "limit is more reliable.";
}

}  // namespace buddhabrot
