#include "viewer/state/readout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "scene/julia.hpp"
#include "scene/orbit.hpp"
#include "scene/validate.hpp"
#include "tone/boundary.hpp"
#include "viewer/state/modes.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {
namespace {

constexpr std::string_view kMinusSign = "−";

// The coordinate that an axis measures, if it is a multiple of just one.
std::optional<std::size_t> lone_coordinate(const std::array<double, 4>& axis) {
    if (std::ranges::count(axis, 0.0) != 3) return std::nullopt;
    return std::ranges::find_if(axis, [](double part) { return part != 0; }) - axis.begin();
}

}  // namespace

std::optional<Point> c_under(const Subject& subject, Point pixel) {
    const Axes& axes = subject.view.axes;
    const Point plane = Viewport(subject.view, subject.size).to_plane(pixel);
    const bool real = on_real_line(subject.fractal);
    const std::optional<Point> c = c_at(axes, plane);
    if (c && !real) return c;
    for (std::size_t row = 0; row < axes.size(); ++row) {
        if (axes[row][0] == 0 && axes[row][1] == 0 && axes[row][2] != 0) return Point{plane[row] / axes[row][2], 0};
    }
    return c ? std::optional(Point{(*c)[0], 0}) : std::nullopt;
}

std::string position_text(const Subject& subject, Point pixel) {
    const Viewport viewport(subject.view, subject.size);
    const int digits = std::clamp(static_cast<int>(std::ceil(-std::log10(viewport.pixel()))), 0, 17);
    const auto [u, v] = viewport.to_plane(pixel);
    const auto number = [&](double value) { return replaced(fmt::format("{:.{}f}", value, digits), "-", kMinusSign); };
    const Axes& axes = subject.view.axes;
    // An aspect is taken out again, so that the number is the coordinate itself.
    const auto named = [&](std::size_t row, double value) {
        const std::optional<std::size_t> lone = lone_coordinate(axes[row]);
        return lone ? fmt::format("{} {}", kCoordinateNames[*lone], number(value / axes[row][*lone]))
                    : fmt::format("{} {}", row == 0 ? 'u' : 'v', number(value));
    };
    std::string text = axes == kBuddhabrotAxes ? complex_text({u, v}, digits) : named(0, u) + "   " + named(1, v);
    const Fractal& fractal = subject.fractal;
    if (on_real_line(fractal) && fractal.is_quadratic()) {
        // From c = λ(2 − λ)/4.
        const std::optional<Point> c = c_under(subject, pixel);
        if (c && (*c)[0] <= 0.25) text += "   λ " + number(1 + std::sqrt(1 - 4 * (*c)[0]));
    }
    return text;
}

std::string zoom_text(const View& view) {
    const double zoom = zoom_factor(view);
    if (zoom >= 1e6) return replaced(replaced(fmt::format("{:.2e}×", zoom), "e+0", "e"), "e+", "e");
    return zoom >= 100 ? fmt::format("{:.0f}×", zoom) : fmt::format("{:.3g}×", zoom);
}

std::string subject_text(const Scene& scene) {
    constexpr std::array kModes{"Buddhabrot", "Nebulabrot", "Anti-Buddhabrot"};
    const Fractal& fractal = scene.subject.fractal;
    std::string text =
        fractal.formula == kMandelbrot ? fmt::format("z^{:.4g} + c", fractal.power) : formula_text(fractal);
    if (is_julia(fractal)) {
        const Complex c = middle_of(fractal.region_of_c());
        text = fractal.is_quadratic() ? fmt::format("Julia set at {:.3g}, {:.3g}", c.real(), c.imag())
                                      : "Julia set of " + text;
    } else if (fractal.is_quadratic()) {
        text = on_real_line(fractal) ? "Logistic map"
                                     : kModes[static_cast<int>(mode_of(scene).value_or(Mode::kBuddhabrot))];
    }
    return zoom_factor(scene.subject.view) < 3 ? text : fmt::format("{}, {} in", text, zoom_text(scene.subject.view));
}

std::string empty_layers_text(const std::vector<int>& layers) {
    std::string text = layers.size() > 1 ? "Layers " : "Layer ";
    for (const int layer : layers) text += fmt::format("{}{}", layer == layers.front() ? "" : ", ", layer + 1);
    return text + ": no light yet";
}

std::optional<double> parse_typed_number(std::string_view text, std::string_view unit) {
    std::string plain = replaced(replaced(std::string(text), kMinusSign, "-"), " ", "");
    unit = trimmed(unit);
    constexpr auto kSeconds = std::to_array<std::pair<std::string_view, double>>({{"seconds", 1},
                                                                                  {"minutes", 60},
                                                                                  {"hours", 3600},
                                                                                  {"ms", 1e-3},
                                                                                  {"sec", 1},
                                                                                  {"s", 1},
                                                                                  {"min", 60},
                                                                                  {"m", 60},
                                                                                  {"h", 3600}});
    const auto own = std::ranges::find(kSeconds, unit, &std::pair<std::string_view, double>::first);
    for (const auto& [name, seconds] : kSeconds) {
        if (own == kSeconds.end() || !plain.ends_with(name)) continue;
        const std::optional<double> count = parse_number(plain.substr(0, plain.size() - name.size()));
        return count ? std::optional(*count * seconds / own->second) : std::nullopt;
    }
    if (plain.ends_with(unit)) plain.resize(plain.size() - unit.size());
    if (plain.ends_with('k') || plain.ends_with('K')) plain.replace(plain.size() - 1, 1, "e3");
    if (plain.ends_with('M')) plain.replace(plain.size() - 1, 1, "e6");
    return parse_number(plain);
}

OrbitTrace orbit_of(const Fractal& fractal, Complex point, int limit) {
    constexpr double kUnseenDistance = 0.005;
    // An orbit that swings toward its cycle is closer to itself after two rounds than after one.
    constexpr double kSlackOfOneRound = 1000;
    limit = std::min(limit, fractal.is_typed() ? 2000 : 10'000);
    const Complex c = is_julia(fractal) ? middle_of(fractal.region_of_c()) : point;
    Orbit orbit(fractal, is_julia(fractal) ? point - Orbit(fractal, 0, c).z() : middle_of(fractal.start), c);
    OrbitTrace trace{c, {orbit.z()}};
    std::vector<Complex>& z = trace.points;
    for (; trace.plain_at < limit && !trace.escaped; ++trace.plain_at)
        trace.escaped = !(std::abs(z.emplace_back(orbit.step())) <= fractal.escape_radius);

    const auto repeats = [&](int step, int period, double distance) {
        return squared_length(z[step] - z[step - period]) < distance * distance;
    };
    const auto least_period = [&](double distance) {
        for (int period = 1; period <= limit / 2; ++period) {
            if (repeats(limit, period, distance)) return period;
        }
        return 0;
    };
    if (trace.escaped || least_period(kCycleCloseness) == 0) return trace;
    trace.period = least_period(kSlackOfOneRound * kCycleCloseness);
    while (trace.plain_at > 2 * trace.period && repeats(trace.plain_at - 1, trace.period, kUnseenDistance))
        --trace.plain_at;
    return trace;
}

std::string fate_text(const OrbitTrace& trace) {
    if (trace.period == 1) return "settles on one point";
    if (trace.period > 1) return fmt::format("settles into a cycle of {}", trace.period);
    return fmt::format("{} step {}", trace.escaped ? "escapes at" : "has not escaped by", trace.plain_at);
}

std::string complex_text(Complex value, int digits) {
    if (!(std::abs(value) < 1e9)) return "too large to show";
    const auto is_negative = [digits](double part) { return part <= -0.5 * std::pow(10, -digits); };
    return fmt::format("{}{:.{}f} {} {:.{}f}i", is_negative(value.real()) ? kMinusSign : "", std::abs(value.real()),
                       digits, is_negative(value.imag()) ? kMinusSign : "+", std::abs(value.imag()), digits);
}

std::string point_name(int step) {
    constexpr std::array kSubscripts{"₀", "₁", "₂", "₃", "₄", "₅", "₆", "₇", "₈", "₉"};
    return (step < 10 ? "z" : point_name(step / 10)) + kSubscripts[step % 10];
}

std::optional<std::string> why_black(const Scene& scene, bool dark) {
    if (std::optional<std::string> reason = why_empty(scene.subject)) return "This scene plots nothing: " + *reason;
    const auto looks = std::span(scene.look.layers).first(scene.subject.layers.size());
    if (std::ranges::none_of(looks, &LayerLook::visible)) return "Every layer is hidden.";
    if (!dark) return std::nullopt;
    return "No orbit has reached this view. Zoom out, press R to reset the view, or check that the region of c has "
           "orbits of the kind that the layers plot.";
}

}  // namespace buddhabrot
