#include "viewer/lesson.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "animation/interpolate.hpp"
#include "base/text.hpp"
#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/random.hpp"
#include "scene/validate.hpp"
#include "tone/develop.hpp"
#include "tone/resample.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {
namespace {

// The orbits that have fallen by the start of kRainOfOne, and by the end of each slide of the rain.
constexpr std::array kRainCounts{0, 1, 10, 1000, 1'000'000};
constexpr double kRainSeconds = 7;
// A picture's shorter side holds all that is framed, whatever the window's shape.
constexpr Size kSquare{1, 1};

View view_of_box(const Box& box, double margin) {
    return view_around(middle_of(box), margin * box.width(), margin * box.height(), kSquare, 0);
}

// The formula alone, from every c.
Fractal whole_fractal(Fractal fractal) {
    fractal.start = {};
    fractal.source = Source::kRegion;
    // A nearer circle would show as a rim. In a typed formula, though, the radius can shape the set.
    if (!fractal.is_typed()) fractal.escape_radius = 8;
    fractal.region = whole_region(fractal);
    if (const auto dead = dead_start_of(fractal); dead && !dead->remedy.empty())
        fractal.first = Expression(dead->remedy, false);
    return fractal;
}

// Its layers are red, green and blue, by falling limit.
Scene three_limits(const Fractal& fractal) {
    Scene scene = preset_scene("nebulabrot-rgb");
    scene.subject.fractal = fractal;
    scene.subject.view = whole_view(fractal, kSquare);
    if (!fractal.is_quadratic()) {
        // Other figures are lost in the bright specks of their longest orbits.
        const Scene other = preset_scene("burning-ship");
        scene.subject.layers = other.subject.layers;
        scene.look.gamma = other.look.gamma;
    }
    if (is_julia(fractal)) {
        const std::vector<Layer> bands = julia_bands(fractal);
        scene.subject.layers = {bands[2], bands[1], bands[0]};
        scene.look = default_look(scene.subject);
        for (LayerLook& layer : scene.look.layers) layer.gamma = 0.4;
    }
    // A projector would lose a pure blue.
    constexpr std::array kColors{0xff2010U, 0x20e030U, 0x1060ffU};
    for (int layer = 0; layer < 3; ++layer) scene.look.layers[layer].color = hex_color(kColors[layer]);
    return scene;
}

// The bounded orbits of real c, as Re z over Re c.
View bifurcation_view(const Fractal& fractal, const Box& set) {
    constexpr int kColumns = 200;
    Box seen{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
    for (int column = 0; column <= kColumns; ++column) {
        const double c = std::lerp(set.re_min, set.re_max, 1.0 * column / kColumns);
        const OrbitTrace trace = orbit_of(fractal, c, 100);
        if (trace.escaped) continue;
        for (const Complex z : std::span(trace.points).last(50))
            seen = {std::min(seen.re_min, c), std::min(seen.im_min, z.real()), c, std::max(seen.im_max, z.real())};
    }
    if (!(seen.width() > 0 && seen.height() > 1e-3)) seen = set;
    const double squeeze = 0.9 * seen.width() / seen.height();
    const Complex middle = middle_of(seen);
    return {{middle.real(), squeeze * middle.imag()}, 1.15 * seen.width(), 0, {{{0, 0, 1, 0}, {squeeze, 0, 0, 0}}}};
}

double least_distance(std::span<const Complex> points) {
    double least = HUGE_VAL;
    for (std::size_t end = 1; end < points.size(); ++end) {
        for (const Complex point : points.first(end)) least = std::min(least, std::abs(points[end] - point));
    }
    return least;
}

// They fall at random, but for the first two, which are the plainest examples among the rest.
std::vector<Drop> drops_on(const Subject& rain, const Box& box) {
    Random random(1);
    std::vector<Drop> drops(kRainCounts[3]);
    for (Drop& drop : drops) {
        const Complex point = 100.0 * random.in(box);
        drop.point = Complex(std::round(point.real()), std::round(point.imag())) / 100.0;
        drop.trace = orbit_of(rain.fractal, drop.point, kRainLimit);
    }
    const int limit = highest_limit(rain.layers);
    // About seven steps, that end just outside the circle, and whose points have room for their names.
    const auto as_escape = [&](const Drop& drop) {
        const OrbitTrace& trace = drop.trace;
        const int misfit = std::max(std::abs(trace.plain_at - std::min(limit - 1, 7)), 1);
        const bool ends_well = std::abs(std::abs(trace.points.back()) / rain.fractal.escape_radius - 1.09) < 0.05;
        return std::tuple(!trace.escaped, misfit, !ends_well, misfit == 1 ? -least_distance(trace.points) : 0);
    };
    const auto as_cycle = [](const Drop& drop) {
        const OrbitTrace& trace = drop.trace;
        const int distance = trace.escaped ? -trace.plain_at : std::abs(trace.plain_at - 12);
        return std::tuple(trace.escaped, trace.period == 0, std::abs(trace.period - 3), distance);
    };
    std::swap(drops[0], *std::ranges::min_element(drops, {}, as_escape));
    std::swap(drops[1], *std::ranges::min_element(drops.begin() + 1, drops.end(), {}, as_cycle));
    for (Drop& drop : drops) {
        if (limit != kRainLimit) drop.trace = orbit_of(rain.fractal, drop.point, limit);
    }
    return drops;
}

// One layer of the same figure, with the escape circle of the textbooks if that gives the same set.
Scene rain_of(Scene scene) {
    Fractal& fractal = scene.subject.fractal;
    const bool has_one_c = is_julia(fractal);
    if (!fractal.is_typed() && fractal.power >= 2)
        fractal.escape_radius = std::max(2.0, has_one_c ? std::abs(middle_of(fractal.region_of_c())) : 0);
    // The light of a Julia set's orbits is smooth, and only those that are thrown away leave a figure in it.
    scene.subject.layers = {
        {.max_iterations = has_one_c ? scene.subject.layers[2].max_iterations : kRainLimit, .skip = 1}};
    scene.look = has_one_c ? default_look(scene.subject) : preset_scene("buddhabrot").look;
    scene.look.colormap = kGradientName;
    scene.look.gradient = {{0, {0, 0, 0}}, {0.5, hex_color(0x2a8f78)}, {1, hex_color(0xe8fff6)}};
    return scene;
}

// Of a set that runs on for ever, its middle.
Box framed_set(const Fractal& fractal) {
    const Box set = bounds_of_set(fractal);
    const double reach = std::max(set.width(), set.height()) > 1.5 * kReachOfTyped ? kReachOfTyped / 2 : kReachOfTyped;
    return intersection(set, box_around(0, {reach, reach}));
}

std::pair<std::vector<Keyframe>, std::vector<Drop>> plan_lesson(Scene current) {
    const bool has_one_c = is_julia(current.subject.fractal);
    const Complex c = middle_of(current.subject.fractal.region_of_c());
    const Fractal whole = current.subject.fractal = whole_fractal(current.subject.fractal);
    const Scene limits = three_limits(has_one_c ? julia_scene(current, c).subject.fractal : whole);
    std::vector<Keyframe> keyframes;
    const auto add = [&](double time, const Scene& scene, Transition transition = Transition::kMove) {
        keyframes.push_back({.time = time, .scene = scene, .transition = transition});
    };

    Scene rain = rain_of(limits);
    const View& figure = limits.subject.view;
    const Box set_of_c = framed_set(whole);
    const Box set =
        has_one_c ? box_around({figure.center[0], figure.center[1]}, Complex(1, 1) * figure.span / 2.3) : set_of_c;
    View close = view_of_box(set, 1.25);
    // The orbits can lie far from a small set.
    close.span = std::max(close.span, figure.span);
    // It has all of the escape circle, unless the set would be lost in that.
    const double radius = rain.subject.fractal.escape_radius;
    const View wide = radius < 8 * close.span ? View{{0, 0}, std::max(2.3 * radius, close.span), 0} : close;
    const View& between = radius < close.span ? wide : close;
    for (const View& view : {wide, close, between, between, View{figure.center, figure.span, 0}, figure}) {
        rain.subject.view = view;
        add(static_cast<double>(keyframes.size()), rain);
    }
    for (int slide = kLowLimit; slide <= kHighLimit; ++slide) {
        Scene alone = limits;
        for (int layer = 0; layer < 3; ++layer) alone.look.layers[layer].visible = layer == kHighLimit - slide;
        alone.look.gamma += 0.2;  // one primary colour is dim on a projector
        add(slide, alone);
    }
    add(kThreeLimits, limits);

    // One c has no fourth dimension, so a Julia set gives way to the whole figure.
    Scene turned = has_one_c ? three_limits(whole) : limits;
    add(kPlaneOfZ, turned, Transition::kFade);
    turned.subject.view = view_of_box(set_of_c, 1.25);
    turned.subject.view.axes = view_of(NamedPlane::kOfC).axes;
    // Half way, z and c add up, and much of the light is in one spot.
    Scene half_way = move_toward(keyframes.back().scene, turned, 0.5);
    half_way.look.gamma += 0.3;
    half_way.look.exposure += 0.5;
    keyframes.push_back({.time = kPlaneOfZ + 0.5, .scene = half_way, .easing = Easing::kIn});
    keyframes.push_back({.time = kPlaneOfC, .scene = turned, .easing = Easing::kOut});
    const Scene diagram = preset_scene("logistic-map");
    turned.subject.layers = {{.max_iterations = 300, .orbits = Orbits::kBounded, .skip = 100}};
    turned.look = diagram.look;
    add(kPlaneOfC + 0.1, turned, Transition::kFade);
    turned.subject.view = bifurcation_view(whole, set_of_c);
    add(kBifurcations - 0.2, turned);
    turned.subject.layers = diagram.subject.layers;
    turned.subject.fractal.region = Box{whole.region_of_c().re_min, 0, whole.region_of_c().re_max, 0};
    add(kBifurcations, turned, Transition::kFade);
    return {keyframes, drops_on(rain.subject, box_around(middle_of(set), 0.55 * Complex(set.width(), set.height())))};
}

// clang-format off
constexpr std::array<std::string_view, kBifurcations + 1> kSlideWords{
    "Drag {point} anywhere. {start}, and repeat {rule}: an orbit that leaves the circle has escaped.",
    "Other orbits stay for ever. Their {point} lies in the black shape, the {set}: drag it across the edge.",
    "Now let {point} fall like a drop of rain. If its orbit escapes, it leaves its points behind.",
    "Drops fall at random. An orbit that has not escaped after {limit} steps is thrown away.",
    "Points begin to pile up where escaping orbits linger.",
    "Each pixel counts the points that land in it. That count is the Buddhabrot.",
    "The limit on the steps decides what shows. Here, in blue, are {orbits}.",
    "In green are {orbits}. Longer orbits draw finer shapes.",
    "In red are {orbits}.",
    "Together they are a Nebulabrot, coloured as astronomers colour a nebula from three filters.",
    "{each} point has four numbers, two for z and two for its c. So this is the shadow of a shape in four dimensions.",
    "Turn it until only c is seen, and the same points outline the {set}. Drag sideways to turn it yourself.",
    "Take the orbits that stay, turn z back into view, and keep only real c. {diagram} logistic map.",
};
constexpr std::string_view kWordsOfDust =
    "Here hardly any orbit stays, but some take long. The brighter the ground under {point}, the longer.";
// clang-format on

// A short formula stays on one line. ImGui would also break one after a decimal point, but not after a dot leader.
std::string unbroken(std::string formula) {
    if (formula.size() < 24) formula = replaced(formula, " ", "\u00a0");
    return replaced(formula, ".", "\u2024");
}

std::string orbits_text(const Layer& layer) {
    if (!takes_escaping(layer))
        return fmt::format("steps {} to {} of the orbits that stay", layer.skip + 1, last_plotted(layer));
    if (layer.min_iterations == 0) return fmt::format("the orbits that escape within {} steps", layer.max_iterations);
    return fmt::format("the orbits that escape at steps {} to {}", layer.min_iterations, layer.max_iterations);
}

}  // namespace

Lesson::Lesson(const Scene& scene, TaskQueue& queue) : live_(queue), task_(queue) {
    task_.start([scene] { return plan_lesson(scene); },
                [this](auto plan) {
                    std::tie(animation_.keyframes, drops_) = std::move(plan);
                    go_to(kEscapingOrbit);
                },
                [this](const std::exception&) {
                    close();
                    throw;
                });
}

void Lesson::close() {
    is_open_ = false;
    task_.abandon();
    live_.restart();
}

void Lesson::go_to(int slide) {
    if (slide < 0 || slide > kBifurcations) return;
    if (std::abs(slide - goal_) > 1.5) position_ = slide;
    if (slide == goal_ && slide > kPlaneOfZ) position_ = slide - 1;
    position_ = std::clamp<double>(position_, slide - 1, slide + 1);
    seconds_on_slide_ = 0;
    goal_ = slide;
    is_playing_ = slide <= kBoundedOrbit;
    if (slide <= kRainOfMillion) {
        task_.abandon();
        rain_.reset();
        rain_picture_.reset();
    }
    if (!is_playing_) return;
    pin(drops_[slide].point);
    is_dust_ = pinned_.trace.escaped;
    play_or_pause();
}

void Lesson::turn_by(double slides) {
    if (slide() >= kPlaneOfZ) goal_ = position_ = std::clamp<double>(position_ + slides, kPlaneOfZ, kBifurcations);
}

void Lesson::pin(Complex point) {
    pinned_ = {point, orbit_of(animation_.keyframes[0].scene.subject.fractal, point)};
    steps_shown_ = pinned_.trace.plain_at;
    is_playing_ = false;
}

void Lesson::step_by(int steps) {
    const double last = static_cast<double>(pinned_.trace.points.size()) - 1;
    steps_shown_ = steps > 0 && steps_shown_ == last ? 0 : std::clamp(std::floor(steps_shown_) + steps, 0.0, last);
    is_playing_ = false;
}

void Lesson::play_or_pause() {
    is_playing_ = !is_playing_;
    steps_shown_ = is_playing_ && steps_shown_ >= pinned_.trace.plain_at ? 0 : std::floor(steps_shown_);
}

double Lesson::age_of(int drop) const {
    const int shower = std::min(slide(), kRainOfMillion) - kRainOfOne;
    const int before = kRainCounts[shower];
    if (drop < before) return kNever;
    return seconds_on_slide_ - kRainSeconds * (drop - before) / (kRainCounts[shower + 1] - before);
}

std::span<const Drop> Lesson::drops() const {
    int count = 0;
    while (slide() >= kRainOfOne && count < std::ssize(drops_) && age_of(count) >= 0 &&
           count < kRainCounts[std::min(slide(), kRainOfMillion) - kRainOfOne + 1])
        ++count;
    return std::span(drops_).first(count);
}

void Lesson::rain_on() {
    // The more pixels, the fewer points to each.
    constexpr int kLongestSide = 900;
    const double share = std::min(seconds_on_slide_ / kRainSeconds, 1.0);
    const auto due = static_cast<std::uint64_t>(std::lround(kRainCounts[3] * std::pow(kRainCounts[4] / 1e3, share)));
    const std::uint64_t fallen = rain_picture_ ? rain_picture_->orbits : 0;
    if (task_.busy() || due <= fallen) return;
    Scene scene = scene_at(kRainOfMillion);
    scene.subject.size = fitted_size(scene.subject.size, kLongestSide);
    task_.start(
        [scene, rain = rain_, more = due - fallen]() mutable {
            if (!rain) rain = std::make_shared<Render>(scene.subject, RenderOptions{});
            rain->run({.seconds = 0.2, .samples = more});
            const Estimate estimate = rain->estimate();
            scene.subject = rain->subject();
            return std::pair(rain, RainPicture{scene.subject, develop(estimate.density, scene), estimate.samples});
        },
        [this](auto result) {
            rain_ = result.first;
            rain_picture_ = std::make_shared<RainPicture>(std::move(result.second));
        });
}

bool Lesson::advance(double now) {
    // A window that was hidden or at rest goes on from where it was.
    const double seconds = std::clamp(now - std::exchange(advanced_at_, now), 0.0, 0.25);
    if (!is_ready() || !is_open()) return false;
    const bool is_raining = slide() >= kRainOfOne && slide() < kRainOfMillion && seconds_on_slide_ < kRainSeconds + 3;
    const bool moves = position_ != goal_ || is_playing_ || is_raining;
    seconds_on_slide_ += seconds;
    const double seconds_to_glide = goal_ < position_ ? 1 : goal_ > kPlaneOfZ ? 8 : goal_ > kLowLimit ? 0.1 : 1.5;
    position_ = std::clamp(goal_, position_ - seconds / seconds_to_glide, position_ + seconds / seconds_to_glide);
    if (is_playing_) {
        // Slow enough to count at first, and ever faster.
        steps_shown_ = std::min<double>(steps_shown_ + seconds * (1.2 + steps_shown_ / 4), pinned_.trace.plain_at);
        is_playing_ = steps_shown_ < pinned_.trace.plain_at;
    }
    if (slide() == kRainOfMillion) rain_on();
    return moves;
}

double Lesson::update(const Display& display, bool is_hidden) {
    if (!is_open() || !is_ready()) return kNever;
    // Its first picture is sampled ahead.
    live_.set_paused(is_hidden || slide() < kLowLimit || live_.status().noise.value_or(1) < kCleanNoise);
    const double next = live_.update(scene_at(std::max<double>(position_, kLowLimit)), display);
    if (std::optional<Snapshot> fresh = live_.take_snapshot())
        snapshot_ = std::make_shared<Snapshot>(std::move(*fresh));
    // Nothing else calls for the next orbits of the million.
    const bool is_raining = slide() == kRainOfMillion && seconds_on_slide_ <= kRainSeconds;
    return is_raining ? std::min(next, clock_seconds() + 0.03) : next;
}

std::string Lesson::words() const {
    const Subject subject = scene_at(slide()).subject;
    const Fractal& fractal = subject.fractal;
    const bool has_one_c = is_julia(fractal);
    const std::string_view expression =
        fractal.formula == kTypedFormula ? fractal.typed.text() : fractal.formula.expression;
    const std::string rule = "z ← " + (fractal.is_quadratic() ? "z² + c"
                                                              : replaced(std::string(expression), "power",
                                                                         fmt::format("{:g}", fractal.power)));
    const std::string start = has_one_c ? "Keep c fixed" : "Start at " + unbroken(fractal.first.text());
    const Layer& layer = subject.layers[slide() >= kLowLimit && slide() <= kHighLimit ? kHighLimit - slide() : 0];
    return fmt::format(fmt::runtime(slide() == kBoundedOrbit && is_dust_ ? kWordsOfDust : kSlideWords[slide()]),
                       fmt::arg("point", has_one_c ? "z₀" : "c"), fmt::arg("start", start),
                       fmt::arg("rule", unbroken(rule)),
                       fmt::arg("set", has_one_c                ? "filled Julia set"
                                       : fractal.is_quadratic() ? "Mandelbrot set"
                                                                : "formula's Mandelbrot set"),
                       fmt::arg("limit", layer.max_iterations), fmt::arg("orbits", orbits_text(layer)),
                       fmt::arg("each", is_julia(scene_at(0).subject.fractal) ? "Let c vary too, and each" : "Each"),
                       fmt::arg("diagram", fractal.is_quadratic() ? "Cycles of 1, 2, 4, 8 run into chaos: the"
                                                                  : "That is this formula's"));
}

}  // namespace buddhabrot
