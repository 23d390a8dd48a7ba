#include "viewer/lesson.hpp"

#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/support/desk.hpp"

namespace buddhabrot {
namespace {

Lesson& opened_lesson(Desk& desk) {
    open_lesson(desk.session);
    Lesson& lesson = *shown_lesson(desk.session);
    lesson.set_size({160, 120});
    REQUIRE(desk.until([&] { return lesson.is_ready(); }));
    return lesson;
}

// Lets its time pass at once.
void hurry(Lesson& lesson, int seconds) {
    for (int step = 0; step <= 4 * seconds; ++step) lesson.advance(clock_seconds() + step * 0.25);
}

bool shows_light(Desk& desk, Lesson& lesson, int slide) {
    lesson.go_to(slide);
    hurry(lesson, 10);
    return desk.until([&] {
        lesson.update({kDeskWindow});
        const auto& snapshot = lesson.snapshot();
        return snapshot && snapshot->wanted == lesson.scene_at(slide).subject && snapshot->noise;
    });
}

TEST_CASE("the lesson leaves the scene, its past and its samples as they were, and they are what is saved") {
    Desk desk;
    Session& session = desk.session;
    zoom_by(session, {200, 100}, 2);
    session.document.settle();
    const Scene scene = session.document.scene();
    const Estimate before = desk.paused();

    Lesson& lesson = opened_lesson(desk);
    CHECK(shows_light(desk, lesson, kPlaneOfC));
    save_for_next_run(session);
    const std::vector<KeptWork> slots = kept_in(session.store.folder(), "work-", ".toml");
    REQUIRE(slots.size() == 1);
    CHECK(open_saved_work(slots[0].path).opened.rendering.scene == scene);

    lesson.close();
    REQUIRE(desk.until([&] { return !session.lesson && session.closed_lessons.empty(); }));
    CHECK(session.live.paused());
    CHECK(session.document.scene() == scene);
    CHECK(std::ranges::equal(desk.paused().density.values, before.density.values));
    session.document.undo();
    CHECK(session.document.view() == preset_scene(kDefaultPreset).subject.view);
    CHECK_FALSE(session.document.can_undo());
}

TEST_CASE("the user's render rests during the lesson, and goes on after it") {
    Desk desk;
    REQUIRE(desk.until_sharp());
    const std::uint64_t run = desk.snapshot.run_number;
    Lesson& lesson = opened_lesson(desk);
    CHECK(desk.session.live.paused());
    const std::uint64_t samples = desk.session.live.status().samples;
    lesson.close();
    CHECK(desk.until([&] { return !desk.session.live.paused() && desk.session.live.status().samples > samples; }));
    CHECK(desk.snapshot.run_number == run);
}

TEST_CASE("the lesson's orbit plays to its end, and can be stepped") {
    Desk desk;
    Lesson& lesson = opened_lesson(desk);
    CHECK(lesson.playing());
    hurry(lesson, 10);
    CHECK((lesson.pinned().trace.escaped && !lesson.playing()));
    const std::vector<Complex> points = lesson.pinned().trace.points;
    CHECK(points.size() >= 6);
    CHECK(std::abs(points.back()) == Approx(2.18).margin(0.12));
    // A name is about a fifth of a unit wide.
    for (const Complex point : points)
        CHECK(std::ranges::count_if(points, [&](Complex other) { return std::abs(other - point) < 0.25; }) == 1);
    lesson.pin(1);
    CHECK(lesson.steps_shown() == 3);
    lesson.step_by(-1);
    CHECK(lesson.steps_shown() == 2);
    lesson.go_to(kBoundedOrbit);
    CHECK(lesson.pinned().trace.period > 1);
}

TEST_CASE("the lesson rains 1, 10, 1000 and a million orbits, and as many are thrown away as the set has area") {
    Desk desk;
    Lesson& lesson = opened_lesson(desk);
    for (const auto& [slide, count] : {std::pair(kRainOfOne, 1), {kRainOfTen, 10}, {kRainOfThousand, 1000}}) {
        lesson.go_to(slide);
        CHECK(std::ssize(lesson.drops()) == count / (count == 1000 ? 100 : 10) + 1);
        hurry(lesson, 10);
        CHECK(std::ssize(lesson.drops()) == count);
    }
    const Box set = bounds_of_set({});
    const auto thrown = std::ranges::count_if(lesson.drops(), [](const Drop& drop) { return !drop.trace.escaped; });
    // They fall on the set's box and a tenth more. The margin is three standard errors.
    CHECK(static_cast<double>(thrown) == Approx(1000 * 1.5066 / (1.21 * set.width() * set.height())).margin(42));

    lesson.go_to(kRainOfMillion);
    hurry(lesson, 10);
    REQUIRE(desk.until([&] { return lesson.rain_picture() && lesson.rain_picture()->orbits >= 1'000'000; }));
    CHECK(lesson.rain_picture()->orbits < 1'100'000);
    CHECK(std::ranges::max(lesson.rain_picture()->rgb) > 200);
}

TEST_CASE("the lesson is about the current formula, whatever the view and the layers") {
    for (const char* preset :
         {"zoom-1e9", "logistic-map", "burning-ship", "lambda", "rational", "julia", "julia-sine"}) {
        INFO(preset);
        Desk desk;
        desk.session.document.open(preset, preset_scene(preset), false);
        const Fractal fractal = desk.session.document.scene().subject.fractal;
        Lesson& lesson = opened_lesson(desk);
        CHECK(lesson.pinned().trace.escaped);
        if (is_julia(fractal)) CHECK(lesson.pinned().trace.c == middle_of(fractal.region_of_c()));
        for (int slide = 0; slide <= kBifurcations; ++slide) {
            lesson.go_to(slide);
            const Scene scene = lesson.scene_at(slide - 0.3);
            CHECK(formula_text(scene.subject.fractal) == formula_text(fractal));
            CHECK_NOTHROW(validate(scene));
            CHECK(lesson.words().ends_with('.'));
        }
        for (const int slide : {kThreeLimits, kPlaneOfC, kBifurcations}) CHECK(shows_light(desk, lesson, slide));
    }
}

TEST_CASE("the lesson comes to its end with formulas whose orbits all escape, all stay, or are no numbers") {
    for (const std::string formula : {"c + 100", "z/2", "log(z) + c", "z^2 + c*1e-9"}) {
        INFO(formula);
        Desk desk({"fractal.formula=" + formula});
        Lesson& lesson = opened_lesson(desk);
        for (int slide = 0; slide <= kBifurcations; ++slide) {
            lesson.go_to(slide);
            hurry(lesson, 10);
            CHECK_NOTHROW(validate(lesson.scene_at(slide - 0.3)));
            if (slide == kRainOfMillion)
                CHECK(desk.until([&] { return lesson.rain_picture() && lesson.rain_picture()->orbits >= 1'000'000; }));
        }
        CHECK(std::ranges::none_of(desk.session.notices.shown(), &Notice::is_error));
    }
}

TEST_CASE("the lesson is offered until it has been seen, and ends when a scene is opened") {
    Desk desk;
    CHECK(desk.session.offers_lesson_until);
    opened_lesson(desk);
    CHECK_FALSE(Session({}, kDeskWindow).offers_lesson_until);
    open(desk.session, "ink");
    CHECK(desk.until([&] { return shown_lesson(desk.session) == nullptr; }));
}

}  // namespace
}  // namespace buddhabrot
