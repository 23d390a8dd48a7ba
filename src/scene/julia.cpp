#include "scene/julia.hpp"

#include <algorithm>
#include <cmath>

#include "scene/random.hpp"
#include "scene/settings.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// The shares here were set by looking at contact sheets of random values of c near the boundary.

// The first points of a bounded orbit still show the outline of the box of starts.
constexpr int kSkipOfBounded = 2;

// Escape times on a grid over a box of starts.
class EscapeGrid {
public:
    EscapeGrid(const Fractal& fractal, const CompiledFormula& formula, const Box& box, int limit, int side = 64)
        : limit_(limit), cell_(Complex(box.width(), box.height()) / (1.0 * side)) {
        for (int row = 0; row < side; ++row) {
            for (int column = 0; column < side; ++column)
                starts_.emplace_back(box.re_min + (column + 0.5) * cell_.real(),
                                     box.im_min + (row + 0.5) * cell_.imag());
        }
        times_ = escape_times(formula, {0, fractal.escape_radius, limit, middle_of(fractal.region_of_c())}, starts_);
        sorted = times_;
        std::ranges::sort(sorted);
    }

    // Around the starts whose orbits last at least this long, of which there has to be one.
    Box bounds_of(int time) const {
        Box box{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
        for (std::size_t i = 0; i < times_.size(); ++i) {
            if (times_[i] < time) continue;
            const Box cell = box_around(starts_[i], cell_ / 2.0);
            box = {std::min(box.re_min, cell.re_min), std::min(box.im_min, cell.im_min),
                   std::max(box.re_max, cell.re_max), std::max(box.im_max, cell.im_max)};
        }
        return box;
    }

    // The times of the orbits that escape at this step or later, rising.
    std::span<const int> escapes_from(int time) const {
        const auto bounded = std::ranges::upper_bound(sorted, limit_);
        return {std::lower_bound(sorted.begin(), bounded, time), bounded};
    }

    std::vector<int> sorted;

private:
    int limit_;
    Complex cell_;
    std::vector<Complex> starts_;
    std::vector<int> times_;
};

template <class Values>
auto quantile_of(const Values& sorted, double share) {
    return sorted[static_cast<std::size_t>(share * static_cast<double>(sorted.size() - 1))];
}

// The starts whose orbits last clearly longer than those of the surround.
struct JuliaFigure {
    Box bounds;
    int least_time = 0;
    bool has_escapes = false;  // enough of them to draw it
};

JuliaFigure figure_of(const Fractal& fractal, const CompiledFormula& formula) {
    constexpr int kLimit = 40;
    constexpr int kStepsPastSurround = 4;
    constexpr double kLeastShare = 0.015;  // of the grid, for a set that is only dust
    constexpr std::size_t kFewestEscapes = 80;
    const auto find_in = [&](const Box& box) {
        const EscapeGrid grid(fractal, formula, box, kLimit);
        const int median = quantile_of(grid.sorted, 0.5);
        const int time = std::min(median + kStepsPastSurround, quantile_of(grid.sorted, 1 - kLeastShare));
        return JuliaFigure{grid.bounds_of(time), time,
                           median <= kLimit || grid.escapes_from(3).size() >= kFewestEscapes};
    };
    // Once more with a margin, so that the result does not depend on how much of the box the figure fills.
    const Box rough = find_in(fractal.start).bounds;
    const Box& all = fractal.start;
    const Box near = box_around(middle_of(rough), 0.75 * Complex(1, 1) * std::max(rough.width(), rough.height()));
    return find_in(intersection(near, all));
}

// Around most of the early points of orbits. Unset if they have no extent.
std::optional<Box> bounds_of_points(const Fractal& fractal) {
    constexpr int kOrbits = 200;
    constexpr int kSteps = 8;
    std::vector<double> re;
    std::vector<double> im;
    Random random(0);
    for (int index = 0; index < kOrbits; ++index) {
        Orbit orbit(fractal, random.in(fractal.start), middle_of(fractal.region_of_c()));
        for (int n = 1; n <= kSteps && std::abs(orbit.step()) <= fractal.escape_radius; ++n) {
            if (n <= kSkipOfBounded) continue;
            re.push_back(orbit.z().real());
            im.push_back(orbit.z().imag());
        }
    }
    if (re.empty()) return std::nullopt;
    std::ranges::sort(re);
    std::ranges::sort(im);
    const Box most{quantile_of(re, 0.05), quantile_of(im, 0.05), quantile_of(re, 0.95), quantile_of(im, 0.95)};
    const double side = std::max(most.width(), most.height());
    return side > 1e-6 ? std::optional(box_around(middle_of(most), 0.6 * Complex(side, side))) : std::nullopt;
}

// Three bands of escape times, from `least` up to each of the limits, and the orbits that outlast them. A whole orbit
// would light all that lies outside its band too, so the later bands stop while their points are in the band before.
std::vector<Layer> bands_of(int least, std::array<int, 3> limits) {
    const auto [first, second, third] = limits;
    const auto most_of = [](int steps) { return (2 * steps + 2) / 3; };
    return {{.max_iterations = first, .min_iterations = least},
            {.max_iterations = second,
             .min_iterations = first + 1,
             .last_step = std::max(std::min(first - least - 1, most_of(first)), 1)},
            {.max_iterations = third, .min_iterations = second + 1, .last_step = most_of(second - first)},
            {.max_iterations = third, .orbits = Orbits::kBounded, .last_step = most_of(third - second)}};
}

// Where the bands end for these rising escape times, each after the last and after `before`.
std::array<int, 3> limits_for(std::span<const int> times, int before) {
    constexpr std::array kShares{0.45, 0.8, 0.97};
    std::array<int, 3> limits{};
    for (std::size_t band = 0; band < limits.size(); ++band)
        before = limits[band] = std::max(times.empty() ? 0 : quantile_of(times, kShares[band]), before + 1);
    return limits;
}

// A square about a view, whose side and middle go in steps.
Box square_about(const View& view) {
    constexpr double kSidesPerOctave = 2;
    constexpr double kMiddlesPerSide = 4;
    const double side = std::exp2(std::ceil(kSidesPerOctave * std::log2(view.span) + 1) / kSidesPerOctave);
    const auto snapped = [&](double at) { return std::round(at / side * kMiddlesPerSide) * side / kMiddlesPerSide; };
    return box_around({snapped(view.center[0]), snapped(view.center[1])}, Complex(side, side) / 2.0);
}

// Of steps, for orbits that have no escape time to tell them apart.
std::vector<Layer> bounded_bands() {
    constexpr int kLimit = 60;
    return {{.max_iterations = kLimit, .orbits = Orbits::kBounded, .skip = kSkipOfBounded, .last_step = 5},
            {.max_iterations = kLimit, .orbits = Orbits::kBounded, .skip = 5, .last_step = 12},
            {.max_iterations = kLimit, .orbits = Orbits::kBounded, .skip = 12}};
}

// With some slack, so that the view stands still while c is dragged.
bool frames(const View& view, const View& whole) {
    return view.axes == whole.axes && view.span > 0.92 * whole.span && view.span < 1.35 * whole.span &&
           std::hypot(view.center[0] - whole.center[0], view.center[1] - whole.center[1]) < 0.1 * whole.span;
}

}  // namespace

Box julia_start(const Fractal& fractal) {
    return whole_region(fractal).value_or(box_around(0, Complex(1, 1) * fractal.escape_radius));
}

View julia_view(const Fractal& fractal, Size size) {
    constexpr double kMargin = 1.15;
    const JuliaFigure figure = figure_of(fractal, compile_formula(fractal));
    const std::optional<Box> points = figure.has_escapes ? std::nullopt : bounds_of_points(fractal);
    const Box bounds = points.value_or(figure.bounds);
    const Complex first = points ? 0 : Orbit(fractal, 0, middle_of(fractal.region_of_c())).z();
    const Complex middle = first + middle_of(bounds);
    // A `first` can be infinite at this c.
    return view_around(std::abs(middle) <= 2 * fractal.escape_radius ? middle : 0, kMargin * bounds.width(),
                       kMargin * bounds.height(), size, 0);
}

std::vector<Layer> julia_bands(const Fractal& fractal) {
    constexpr int kLimit = 800;
    // Of the grid's 4096. Where orbits escape fast, later bands would be too thin to clear, so earlier ones are taken.
    constexpr std::size_t kEnoughEscapes = 450;
    const CompiledFormula formula = compile_formula(fractal);
    const JuliaFigure figure = figure_of(fractal, formula);
    if (!figure.has_escapes) return bounded_bands();
    const EscapeGrid grid(fractal, formula, figure.bounds, kLimit);
    // Where most orbits are bounded, the escaping ones are no surround but a part of the figure.
    int least = std::max(std::min(figure.least_time, quantile_of(grid.sorted, 0.02) + 5), 2);
    while (least > 2 && grid.escapes_from(least).size() < kEnoughEscapes) --least;
    return bands_of(std::max(least - 2, 2), limits_for(grid.escapes_from(least), least - 1));
}

std::vector<Layer> julia_bands(const Fractal& fractal, const View& view) {
    constexpr double kWidestZoom = 0.4;  // as a share of the figure's span
    constexpr int kSide = 40;
    constexpr std::size_t kFewestEscapes = kSide * kSide / 20;
    // Escape times grow with the depth, by up to about this for each halving of the span.
    constexpr double kStepsPerOctave = 200;
    // A point is lit by the orbits that reach it in their first few steps, and those last that much longer.
    constexpr int kStepsToArrive = 3;
    const Box square = square_about(view);
    const double zoom = kWidestZoom * julia_view(fractal, {1, 1}).span / square.width();
    if (view.axes != kBuddhabrotAxes || !(zoom > 1 && view.span > 0)) return julia_bands(fractal);
    const Complex first = Orbit(fractal, 0, middle_of(fractal.region_of_c())).z();
    const Box starts = box_around(middle_of(square) - first, Complex(square.width(), square.height()) / 2.0);
    const auto limit = static_cast<int>(kStepsPerOctave * (4 + std::min(std::log2(zoom), 40.0)));
    const EscapeGrid grid(fractal, compile_formula(fractal), starts, limit, kSide);
    const std::span<const int> times = grid.escapes_from(1);
    if (times.size() < kFewestEscapes) {
        const Complex middle = middle_of(square);
        return julia_bands(fractal, {{middle.real(), middle.imag()}, 4 * square.width()});
    }
    const int least = quantile_of(times, 0.02) + 1;
    std::array<int, 3> limits = limits_for(times, least - 1);
    for (int& end : limits) end += kStepsToArrive;
    return bands_of(least, limits);
}

void follow_julia_view(Subject& subject, const Subject& before) {
    const bool has_moved =
        square_about(subject.view) != square_about(before.view) || subject.view.axes != before.view.axes;
    if (has_moved && is_julia(subject.fractal) && subject.fractal == before.fractal &&
        subject.layers == before.layers && before.layers == julia_bands(before.fractal, before.view))
        subject.layers = julia_bands(subject.fractal, subject.view);
}

Scene julia_scene(Scene scene, Complex c) {
    // The escape circle would show as a rim. In a typed formula, though, the radius can shape the set.
    constexpr double kLeastJuliaRadius = 8;
    Subject& subject = scene.subject;
    Fractal& fractal = subject.fractal;
    if (!fractal.is_typed()) fractal.escape_radius = std::max(fractal.escape_radius, kLeastJuliaRadius);
    fractal.region = box_around(c, 0);
    fractal.start = julia_start(fractal);
    fractal.source = Source::kRegion;
    subject.view = julia_view(fractal, subject.size);
    subject.layers = julia_bands(fractal);
    scene.look = default_look(subject);
    return scene;
}

bool are_julia_bands(std::span<const Layer> layers) {
    return layers.size() == 4 &&
           std::ranges::equal(layers,
                              bands_of(layers[0].min_iterations,
                                       {layers[0].max_iterations, layers[1].max_iterations, layers[2].max_iterations}));
}

void scale_julia_bands(std::vector<Layer>& layers, int highest) {
    const double factor = 1.0 * highest / highest_limit(layers);
    const int least = layers[0].min_iterations;
    std::array<int, 3> limits{};
    int before = least;
    for (std::size_t band = 0; band < limits.size(); ++band)
        before = limits[band] =
            std::max(static_cast<int>(std::lround(factor * layers[band].max_iterations)), before + 1);
    layers = bands_of(least, limits);
}

void refit_julia(Scene& scene, const Scene& before) {
    Subject& subject = scene.subject;
    const Subject& old = before.subject;
    if (!is_julia(subject.fractal) || !is_julia(old.fractal) || subject.fractal == old.fractal) return;
    if (subject.fractal.start == julia_start(old.fractal)) subject.fractal.start = julia_start(subject.fractal);
    if (const View whole = julia_view(subject.fractal, subject.size);
        !frames(subject.view, whole) && frames(subject.view, julia_view(old.fractal, old.size))) {
        subject.view = {whole.center, whole.span, subject.view.rotation};
    }
    if (!are_julia_bands(subject.layers) && subject.layers != bounded_bands()) return;
    subject.layers = julia_bands(subject.fractal, subject.view);
    if (scene.look == default_look(old)) scene.look = default_look(subject);
}

}  // namespace buddhabrot
