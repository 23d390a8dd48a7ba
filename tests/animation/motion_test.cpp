#include <cmath>
#include <numeric>
#include <random>

#include "animation/animation.hpp"
#include "animation/interpolate.hpp"
#include "scene/settings.hpp"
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
