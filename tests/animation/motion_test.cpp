#include <cmath>
#include <numeric>
#include <random>

#include "animation/animation.hpp"
#include "animation/interpolate.hpp"
#include "scene/settings.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

using Row = std::array<double, 4>;

constexpr Axes kMandelbrotPlane{{{0, 0, 1, 0}, {0, 0, 0, 1}}};

double dot(const Row& a, const Row& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

double distance(const Axes& a, const Axes& b) {
    double sum = 0;
    for (int index = 0; index < 8; ++index) sum += std::pow(a[index / 4][index % 4] - b[index / 4][index % 4], 2);
    return std::sqrt(sum);
}

Axes random_orthonormal(std::mt19937& random) {
    Axes axes = kBuddhabrotAxes;
    for (int turn = 0; turn < 12; ++turn) {
        const double angle = std::uniform_real_distribution(0.0, 6.3)(random);
        for (Row& row : axes) {
            double& x = row[turn % 4];
            double& y = row[(turn + 1) % 4];
            std::tie(x, y) =
                std::pair(x * std::cos(angle) - y * std::sin(angle), x * std::sin(angle) + y * std::cos(angle));
        }
    }
    return axes;
}

Keyframe at_power(double time, double power, double hold = 0) {
    Keyframe keyframe{time, {}, hold, Easing::kLinear};
    keyframe.scene.subject.fractal.power = power;
    return keyframe;
}

double power_at(const Animation& animation, double time) {
    return moment_at(animation, time).scene.subject.fractal.power;
}

TEST_CASE("axes stay orthonormal and turn at an even rate, half turns included") {
    std::mt19937 random(3);
    std::vector<std::pair<Axes, Axes>> pairs{{kMandelbrotPlane, kBuddhabrotAxes},
                                             {kBuddhabrotAxes, {{{1, 0, 0, 0}, {0, -1, 0, 0}}}},
                                             {kBuddhabrotAxes, {{{-1, 0, 0, 0}, {0, -1, 0, 0}}}},
                                             {kBuddhabrotAxes, {{{0, 1, 0, 0}, {1, 0, 0, 0}}}}};
    while (pairs.size() < 40) pairs.emplace_back(random_orthonormal(random), random_orthonormal(random));
    for (const auto& [from, to] : pairs) {
        const double first_step = distance(from, interpolate_axes(from, to, 0.1));
        CHECK(first_step < 0.45);
        for (int step = 1; step < 10; ++step) {
            const Axes axes = interpolate_axes(from, to, step / 10.0);
            CHECK(dot(axes[0], axes[0]) == Approx(1).epsilon(1e-12));
            CHECK(dot(axes[1], axes[1]) == Approx(1).epsilon(1e-12));
            CHECK(dot(axes[0], axes[1]) == Approx(0).margin(1e-12));
            CHECK(distance(axes, interpolate_axes(from, to, (step + 1) / 10.0)) == Approx(first_step).margin(1e-5));
        }
    }
}

TEST_CASE("a turn about one axis leaves it still, and a stretch changes on its own") {
    const Axes axes = interpolate_axes(kMandelbrotPlane, {{{0, 0, 4, 0}, {1, 0, 0, 0}}}, 0.5);
    CHECK(axes[0] == Row{0, 0, 2, 0});
    CHECK(distance(axes, {{{0, 0, 2, 0}, {std::sqrt(0.5), 0, 0, std::sqrt(0.5)}}}) < 1e-6);
}

TEST_CASE("a zoom is even in log scale and keeps its destination in view, both ways") {
    const View wide{{-0.4, 0}, 3, 0, kBuddhabrotAxes};
    const View deep{{-0.1011153731387946, 0.9562964985177921}, 3e-9, 0, kBuddhabrotAxes};
    for (int decade = 0; decade <= 9; ++decade) {
        for (const View& view :
             {interpolate_view(wide, deep, decade / 9.0), interpolate_view(deep, wide, 1 - decade / 9.0)}) {
            CHECK(view.span == Approx(3 * std::pow(10, -decade)).epsilon(1e-9));
            CHECK(std::hypot(view.center[0] - deep.center[0], view.center[1] - deep.center[1]) < view.span / 2);
        }
    }
}

TEST_CASE("between two distant zooms, the view pulls back until both show") {
    const View from{{-1, 0}, 1e-6, 0, kBuddhabrotAxes};
    const View to{{0, 0}, 1e-6, 0, kBuddhabrotAxes};
    CHECK(interpolate_view(from, to, 0.5).span > 1);
    const View late = interpolate_view(from, to, 0.9);
    CHECK(std::abs(late.center[0]) < late.span / 2);
}

TEST_CASE("limits move in log scale, and the look moves with them") {
    Scene from;
    from.subject.layers[0].max_iterations = 99;
    Scene to;
    to.subject.layers[0].max_iterations = 9999;
    to.look.exposure = 2;
    to.look.layers[0].color = {1, 0, 0};
    REQUIRE(moves_without_fading(from, to));
    const Scene middle = move_toward(from, to, 0.5);
    CHECK(middle.subject.layers[0].max_iterations == 999);
    CHECK(middle.look.exposure == 1);
    CHECK(middle.look.layers[0].color == Color{1, 0.5, 0.5});
}

TEST_CASE("what has no values in between cross-fades, while the numbers move") {
    Animation animation;
    animation.keyframes = {at_power(0, 2), at_power(4, 4)};
    CHECK(!moment_at(animation, 1).next);
    Scene& to = animation.keyframes[1].scene;
    SECTION("a colormap") {
        to.look.colormap = "bone";
    }
    SECTION("an area and a line") {
        to.subject.fractal.region = Box{-2, 0, 0.25, 0};
    }
    const Moment moment = moment_at(animation, 1);
    const Scene next = moment.next.value_or(Scene{});
    CHECK(moment.fade == 0.25);
    CHECK(moment.scene.subject.fractal.power == 2.5);
    CHECK(next.subject.fractal.power == 2.5);
    CHECK(!moment.scene.subject.fractal.region);
    CHECK(next.subject.fractal.region == to.subject.fractal.region);
    CHECK(next.look == to.look);
}

TEST_CASE("a fade moves nothing") {
    Animation animation;
    animation.keyframes = {at_power(0, 2), at_power(4, 4)};
    animation.keyframes[1].transition = Transition::kFade;
    const Moment moment = moment_at(animation, 3);
    CHECK(moment.scene.subject.fractal.power == 2);
    CHECK(moment.dominant().subject.fractal.power == 4);
    CHECK(moment.fade == 0.75);
}

TEST_CASE("an animation holds, ends, wraps and bounces on time") {
    Animation animation;
    animation.fps = 10;
    animation.keyframes = {at_power(0, 2, 1), at_power(3, 4, 1)};
    CHECK(frame_count(animation) == 41);
    CHECK(power_at(animation, 1) == 2);
    CHECK(power_at(animation, 2) == 3);
    CHECK(power_at(animation, 9) == 4);
    animation.loop = Loop::kWrap;
    CHECK(frame_count(animation) == 60);
    CHECK(power_at(animation, 4.5) == 3.5);
    CHECK(power_at(animation, 8) == 3);
    animation.loop = Loop::kBounce;
    CHECK(frame_count(animation) == 80);
    CHECK(power_at(animation, 6.5) == 2.5);
}

TEST_CASE("easing is at rest where it should be, and at the linear rate elsewhere") {
    const auto [easing, start_rate, end_rate] = GENERATE(table<Easing, double, double>(
        {{Easing::kLinear, 1, 1}, {Easing::kSmooth, 0, 0}, {Easing::kIn, 0, 1}, {Easing::kOut, 1, 0}}));
    CHECK(ease(easing, 1e-6) / 1e-6 == Approx(start_rate).margin(1e-4));
    CHECK((1 - ease(easing, 1 - 1e-6)) / 1e-6 == Approx(end_rate).margin(1e-4));
}

// The centre in spans from `origin`, the log of the span, the rotation in radians, the axes, and two other numbers.
std::vector<double> coordinates(const Animation& animation, double time, const View& origin) {
    const Scene scene = moment_at(animation, time).scene;
    const View& view = scene.subject.view;
    std::vector<double> all{(view.center[0] - origin.center[0]) / origin.span,
                            (view.center[1] - origin.center[1]) / origin.span,
                            std::log(view.span),
                            view.rotation / 57,
                            scene.look.exposure,
                            std::log(scene.look.gamma)};
    for (const Row& row : view.axes) all.insert(all.end(), row.begin(), row.end());
    return all;
}

// Views at any depth, some far apart.
Animation random_spline(std::mt19937& random) {
    const auto uniform = [&](double least, double most) { return std::uniform_real_distribution(least, most)(random); };
    Animation animation{.keyframes = {}, .loop = Loop::kWrap, .budget = {}};
    Keyframe keyframe{0, {}, 0, Easing::kSpline};
    for (int index = 0; index < 5; ++index) {
        View& view = keyframe.scene.subject.view;
        for (double& part : view.center) part += view.span * uniform(-1, 1) * (random() % 4 == 0 ? 30 : 1);
        view = {view.center, std::exp(uniform(-7, 1)), uniform(-90, 90), random_orthonormal(random)};
        keyframe.scene.look.exposure = uniform(-10, 10);
        keyframe.scene.look.gamma = uniform(0.2, 5);
        Layer& layer = keyframe.scene.subject.layers[0];
        layer.max_iterations = static_cast<int>(std::exp(uniform(3, 9)));
        layer.min_iterations = static_cast<int>(layer.max_iterations * uniform(0.9, 1));
        animation.keyframes.push_back(keyframe);
        keyframe.time += uniform(1, 4);
    }
    return animation;
}

TEST_CASE("a spline passes through its keyframes, with no jump in velocity there or anywhere between") {
    std::mt19937 random(GENERATE(1, 2, 3, 4));
    const Animation animation = random_spline(random);
    const auto check_velocity = [&](double time, double step, double margin) {
        const View origin = moment_at(animation, time).scene.subject.view;
        const auto before = coordinates(animation, time - step, origin);
        const auto now = coordinates(animation, time, origin);
        const auto after = coordinates(animation, time + step, origin);
        for (std::size_t part = 0; part < now.size(); ++part) {
            CAPTURE(time, part);
            REQUIRE((after[part] - now[part]) / step == Approx((now[part] - before[part]) / step).margin(margin));
        }
    };
    for (const Keyframe& keyframe : animation.keyframes) {
        CHECK(moment_at(animation, keyframe.time).scene.subject.view == keyframe.scene.subject.view);
        check_velocity(keyframe.time, 1e-5, 0.02);
    }
    for (double time = 0; time < duration(animation); time += 0.05) check_velocity(time, 1e-4, 0.3);
}

TEST_CASE("a spline overshoots no number, and every scene on it is valid") {
    std::mt19937 random(GENERATE(1, 2, 3, 4));
    const Animation animation = random_spline(random);
    for (std::size_t index = 1; index < animation.keyframes.size(); ++index) {
        const Keyframe& from = animation.keyframes[index - 1];
        const Keyframe& to = animation.keyframes[index];
        for (double time = from.time; time < to.time; time += 0.05) {
            const Scene scene = moment_at(animation, time).scene;
            validate(scene);
            const auto is_between = [&](const auto& part) {
                return (part(scene) - part(from.scene)) * (part(to.scene) - part(scene)) >= 0;
            };
            REQUIRE(is_between([](const Scene& each) { return each.look.exposure; }));
            REQUIRE(is_between([](const Scene& each) { return each.subject.view.rotation; }));
            REQUIRE(is_between([](const Scene& each) { return 1.0 * each.subject.layers[0].max_iterations; }));
            REQUIRE(dot(scene.subject.view.axes[0], scene.subject.view.axes[1]) == Approx(0).margin(1e-9));
        }
    }
}

TEST_CASE("a spline keeps an even pace through even keyframes, and rests at holds and ends") {
    Animation animation;
    animation.keyframes = {at_power(0, 2), at_power(1, 3), at_power(3, 5), at_power(4, 6, 1), at_power(6, 7)};
    for (Keyframe& keyframe : animation.keyframes) {
        keyframe.easing = Easing::kSpline;
        const double power = keyframe.scene.subject.fractal.power;
        keyframe.scene.subject.view = {
            {power, 0}, 1, 0, interpolate_axes(kBuddhabrotAxes, kMandelbrotPlane, power / 8)};
    }
    const Subject between = moment_at(animation, 1.5).scene.subject;
    CHECK(between.fractal.power == Approx(3.5));
    CHECK(between.view.center[0] == Approx(3.5));
    CHECK(distance(between.view.axes, interpolate_axes(kBuddhabrotAxes, kMandelbrotPlane, 3.5 / 8)) < 1e-5);
    CHECK(power_at(animation, 0.01) == Approx(2).margin(1e-3));
    CHECK(power_at(animation, 3.99) == Approx(6).margin(1e-3));
    CHECK(power_at(animation, 5.01) == Approx(6).margin(1e-3));

    // As a turn from 0 to 360 degrees does, it goes on through a wrap that takes no time.
    animation = {.keyframes = {animation.keyframes[0], animation.keyframes[1]},
                 .loop = Loop::kWrap,
                 .wrap_seconds = 0,
                 .budget = {}};
    CHECK(power_at(animation, 0.1) == Approx(2.1));
}

TEST_CASE("a spline into a deep zoom keeps its goal in view") {
    Animation animation;
    for (const View& view : {View{{0, 0}, 30}, View{{0, 0}, 3}, View{{1.2, 0.3}, 1e-9}, View{{1.2, 0.3}, 1e-11}}) {
        Keyframe& keyframe =
            animation.keyframes.emplace_back(Keyframe{std::log(30 / view.span), {}, 0, Easing::kSpline});
        keyframe.scene.subject.view = view;
    }
    for (double time = animation.keyframes[1].time; time < duration(animation); time += 0.1) {
        const View view = moment_at(animation, time).scene.subject.view;
        REQUIRE(std::abs(view.center[0] - 1.2) / view.span < 0.6);
    }
}

TEST_CASE("every numeric setting moves between two keyframes, unless it is declared not to") {
    Scene from;
    from.subject.fractal.region = Box{-2, -2, 2, 2};
    from.look.layers[0].levels = {1, 2};
    for (const Slot& slot : slots(1)) {
        const Value value = slot.get(from);
        if (!std::holds_alternative<Numbers>(value)) continue;
        CAPTURE(slot.key());
        Numbers numbers = std::get<Numbers>(value);
        const double start = numbers[0];
        const double end = numbers[0] = start > 100 ? start / 2 : start + 20;
        Scene to = from;
        slot.set(to, numbers);
        const double half_way = std::get<Numbers>(slot.get(move_toward(from, to, 0.5)))[0];
        if (slot.setting->motion == Motion::kNone) {
            CHECK(half_way == start);
        } else {
            CHECK(half_way > std::min(start, end));
            CHECK(half_way < std::max(start, end));
            CHECK(moves_without_fading(from, to));
        }
    }
}

}  // namespace
}  // namespace buddhabrot
