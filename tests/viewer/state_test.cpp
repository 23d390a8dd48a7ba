#include <cmath>
#include <random>
#include <semaphore>
#include <thread>

#include "base/errors.hpp"
#include "render/render.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "tone/develop.hpp"
#include "tone/looks.hpp"
#include "viewer/state/document.hpp"
#include "viewer/state/modes.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/state/timeline.hpp"
#include "viewer/tasks.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr Size kSize{800, 600};

Subject subject_of(const View& view, Size size = kSize) {
    Subject subject;
    subject.view = view;
    subject.size = size;
    return subject;
}

void check_near(Point actual, Point expected, double margin) {
    CHECK(actual[0] == Approx(expected[0]).epsilon(0).margin(margin));
    CHECK(actual[1] == Approx(expected[1]).epsilon(0).margin(margin));
}

TEST_CASE("panning and zooming keep a point under the cursor, at any depth and rotation") {
    const View view{{-0.7436, 0.1318}, GENERATE(3.0, 3e-9), GENERATE(0.0, 90.0, 33.0)};
    const Point cursor{123, 456};
    const Point place = Viewport(view, kSize).to_plane(cursor);
    check_near(Viewport(panned(view, kSize, {30, -7}), kSize).to_pixel(place), {153, 449}, 1e-3);

    const View zoomed = zoomed_about(view, kSize, cursor, 4);
    CHECK(zoomed.span == view.span / 4);
    check_near(Viewport(zoomed, kSize).to_pixel(place), cursor, 1e-3);
}

TEST_CASE("two fingers keep the points that they hold") {
    const View view{{-0.7436, 0.1318}, GENERATE(3.0, 3e-9), GENERATE(0.0, 170.0)};
    // From 100 pixels to the right of the first finger, the second goes to 200 below it: a quarter turn clockwise.
    const Viewport before(view, kSize);
    const Viewport after(pinched(view, kSize, {150, 400}, {330, 120}, 2, 90), kSize);
    check_near(after.to_pixel(before.to_plane({150, 400})), {330, 120}, 1e-3);
    check_near(after.to_pixel(before.to_plane({250, 400})), {330, 320}, 1e-3);
}

TEST_CASE("a dragged box comes to fill the image") {
    const View view = zoomed_to_box({{0, 0}, 6, 0}, kSize, {600, 250}, {400, 200});
    check_near(view.center, {1, 0.75}, 1e-12);
    CHECK(view.span == 1.5);
}

TEST_CASE("zooming stops where doubles cannot resolve a pixel") {
    Document document("", Scene{}, false, kSize);
    for (int step = 0; step < 200; ++step) document.set_view(zoomed_about(document.view(), kSize, {10, 20}, 1.3));
    CHECK(document.at_deepest_zoom());
    CHECK(document.view().span < 1e-10);
    CHECK_NOTHROW(check_resolvable(document.scene().subject));
    document.set_window({4000, 3000});
    CHECK_NOTHROW(check_resolvable(document.scene().subject));
    document.set_view(zoomed_about(document.view(), document.size(), {10, 20}, 0.5));
    CHECK_FALSE(document.at_deepest_zoom());
}

TEST_CASE("the real axis is nudged onto a pixel's edge or middle only while it is in view") {
    const View near{{0.3, 0.1234}, 6, 0};
    const View aligned = aligned_to_real_axis(near, kSize);
    check_near(aligned.center, {0.3, 0.125}, 1e-15);
    for (const View& other : {View{{0.3, 9.1234}, 6, 0}, View{{0.3, 0.1234}, 6, 10}}) {
        CHECK(aligned_to_real_axis(other, kSize) == other);
    }
}

TEST_CASE("an old picture is reprojected to a thousandth of a pixel a billion times in") {
    const View old_view{{-0.7436438870371587, 0.1318259042053119}, 3e-9, 90};
    const Subject shown = subject_of(zoomed_about(panned(old_view, kSize, {40, 0}), kSize, {400, 300}, 2));
    // The window is twice the image's size, and wider, so its middle is the image's.
    const glm::dmat3 placement = reprojection(shown, Framing(kSize, {2000, 1200}), subject_of(old_view));
    const glm::dvec3 place = placement * glm::dvec3(1000 + 400, 600 - 200, 1);
    check_near({place.x * 800, place.y * 600}, {400 - 40 + 100, 300 - 50}, 1e-3);
}

TEST_CASE("any axes give angles that give those axes") {
    std::mt19937 random(7);
    std::uniform_int_distribution<int> steps(-12, 12);  // of 15 degrees, so that the singular cases come up
    double worst = 0;
    for (int run = 0; run < 500; ++run) {
        TiltAngles angles{};
        for (double& angle : angles) angle = 15 * steps(random);
        const Axes axes = axes_from_angles(angles);
        const Axes again = axes_from_angles(angles_of(axes));
        for (std::size_t part = 0; part < 8; ++part) {
            worst = std::max(worst, std::abs(again[part / 4][part % 4] - axes[part / 4][part % 4]));
        }
    }
    CHECK(worst < 1e-9);
    CHECK(axes_from_angles({90, 90}) == Axes{{{0, 0, 1, 0}, {0, 0, 0, 1}}});
}

TEST_CASE("turning in 4D keeps the aspect, and turning back restores the view exactly") {
    const View start = with_aspect(View{}, 2);
    CHECK(start.axes == Axes{{{2, 0, 0, 0}, {0, 1, 0, 0}}});
    CHECK(start.center == Point{-0.8, 0});
    Tilt tilt;
    View view = start;
    for (const double degrees : {20.0, -45.0, 170.0}) {
        const TiltAngles angles{degrees, 10, 120, 0, 0};
        view = tilt.turned(view, angles);
        CHECK(aspect_of(view.axes) == Approx(2));
        CHECK(tilt.angles(view) == angles);
    }
    CHECK(tilt.turned(view, {}) == start);
}

TEST_CASE("a drag is one step of undo, and resizing the window is none") {
    Document document("", Scene{}, false, kSize);
    for (int step = 0; step < 5; ++step) document.set_view(panned(document.view(), kSize, {3, 0}));
    const View moved = document.view();
    document.settle();
    document.set_window({640, 480});
    document.undo();
    CHECK(document.view() == View{});
    CHECK(document.size() == Size{640, 480});
    CHECK_FALSE(document.can_undo());
    document.redo();
    CHECK(document.view() == moved);
    CHECK_FALSE(document.can_redo());
}

TEST_CASE("saving names the scene, and is no step of undo") {
    Document document("first", Scene{}, false, kSize);
    document.set_window({640, 480});
    CHECK_FALSE(document.edited());
    document.set_view({{0, 0}, 1});
    CHECK(document.edited());
    document.saved_as("second");
    CHECK_FALSE(document.edited());
    document.undo();
    CHECK(document.view() == View{});
    document.redo();
    CHECK(document.title() == "second");
}

TEST_CASE("back and forward change the view and leave the look") {
    Document document("", Scene{}, false, kSize);
    Scene scene = document.scene();
    scene.subject.view.span = 1;
    scene.look.exposure = 2;
    document.edit(scene);
    document.go_back();
    CHECK(document.view().span == 3);
    CHECK(document.scene().look.exposure == 2);
    document.go_forward();
    CHECK(document.view().span == 1);
}

TEST_CASE("a refused edit names its setting and changes nothing") {
    Document document("", Scene{}, false, kSize);
    const Scene before = document.scene();
    Scene scene = before;
    scene.subject.view.axes[1] = scene.subject.view.axes[0];
    CHECK_THROWS_WITH(document.edit(scene), ContainsSubstring("axes"));
    CHECK_THROWS_AS(document.pin(Size{200'000, 200'000}), InputError);
    CHECK(document.scene() == before);
}

TEST_CASE("a pinned image keeps its size when the window changes") {
    Document document("", Scene{}, false, kSize);
    document.pin(Size{300, 200});
    document.set_window({640, 480});
    CHECK(document.size() == Size{300, 200});
    document.pin(std::nullopt);
    CHECK(document.size() == Size{640, 480});
}

TEST_CASE("an image with a shape keeps it in any window, and lies clear of the panels") {
    Document document("a.toml", preset_scene(kDefaultPreset), false, {1280, 720}, shape_of({509, 720}));
    CHECK(document.size() == Size{509, 720});
    document.set_window({300, 2000});
    CHECK(document.size() == Size{300, 424});
    CHECK(reshaped({3508, 3508}, *document.shape()) == Size{3508, 4961});
    CHECK_FALSE(document.stored().fills_window);
    document.set_shape(std::nullopt);
    CHECK(document.stored().fills_window);
    check_near(Framing({100, 100}, {500, 300}, {.left = 300, .bottom = 100}).to_window({0, 100}), {300, 200}, 0);
}

TEST_CASE("a new formula frames only a view that was framed automatically, and its figure fills that") {
    const auto type = [](Document& document, const char* formula) {
        Scene scene = document.scene();
        set_formula(scene.subject.fractal, formula);
        document.adjust(scene);
        return document.view();
    };
    Document document("nebulabrot", preset_scene(kDefaultPreset), false, kSize);
    // This is the usual figure, which is 2.1 high, at a quarter of its size.
    CHECK(type(document, "4z^2 + c").span == Approx(0.7).margin(0.12));
    const View cubic = type(document, "z^3 + c");
    CHECK(cubic.span > 1.8);
    document.saved_as("mine.toml");
    CHECK(type(document, "z^4 + c") == cubic);
    document.open("mine.toml", preset_scene(kDefaultPreset), false);
    CHECK(type(document, "4z^2 + c") == preset_scene(kDefaultPreset).subject.view);
}

TEST_CASE("the user's colours stay through J to another c, and through a spectrum") {
    Document document("nebulabrot", preset_scene(kDefaultPreset), false, kSize);
    document.enter_julia({0.285, 0.01});
    CHECK(document.scene().look == default_look(document.scene().subject));
    Scene scene = document.scene();
    scene.look.layers[1].color = {0, 1, 0};
    scene.look.exposure = 1;
    document.adjust(scene);
    document.leave_julia();
    document.enter_julia({-0.8, 0.156});
    CHECK(document.scene().look == scene.look);

    scene = recolored(preset_scene(kDefaultPreset), {"", {{0, 1, 0}}});
    document.open("green", scene, false);
    document.enter_julia({-0.8, 0.156});
    set_coloring(scene, Coloring::kSpectrum);
    for (const Scene& each : {scene, document.scene()}) {
        for (const Color& color : band_colors(each)) CHECK(color[1] > std::max(color[0], color[2]) + 0.2);
    }
}

TEST_CASE("every colouring and every look shows every kind of subject") {
    Scene plain = preset_scene(GENERATE("nebulabrot", "buddhabrot", "spectrum", "julia", "zoom-rose"));
    plain.subject.size = {48, 48};
    std::vector<Scene> scenes;
    for (const NamedLook& look : built_in_looks()) {
        CHECK(scenes.emplace_back(recolored(plain, look)).subject == plain.subject);
        CHECK(recolored(recolored(plain, shuffled_look(1)), look).look.exposure == plain.look.exposure);
    }
    for (int coloring = 0; coloring < 4; ++coloring)
        set_coloring(scenes.emplace_back(plain), static_cast<Coloring>(coloring));
    Subject sampled;
    Density density;
    for (const Scene& scene : scenes) {
        if (std::exchange(sampled, scene.subject) != scene.subject) {
            Render render(scene.subject, {.seed = 1});
            render.run({.samples = 100'000});
            density = render.estimate().density;
        }
        std::vector<std::uint8_t> rgb = develop(density, scene);
        std::ranges::sort(rgb);
        CAPTURE(&scene - scenes.data());
        CHECK(rgb[rgb.size() * 97 / 100] - rgb[rgb.size() * 3 / 100] > 70);
    }
}

TEST_CASE("a mode keeps the view, and comes back as it was left") {
    Modes modes;
    Scene nebula = preset_scene(kDefaultPreset);
    nebula.subject.view.span = 0.5;
    nebula.look.exposure = 1.25;
    Scene scene = nebula;
    for (const Mode mode : {Mode::kBuddhabrot, Mode::kAntiBuddhabrot, Mode::kNebulabrot}) {
        scene = modes.switched(scene, mode);
        CHECK(mode_of(scene) == mode);
        CHECK(scene.subject.view == nebula.subject.view);
    }
    CHECK(scene == nebula);
}

TEST_CASE("a layer's colour goes with it when another is removed") {
    Scene scene;
    add_layer(scene);
    CHECK(scene.subject.layers[1].orbits == Orbits::kBounded);
    scene.look.layers[1].color = {0.1, 0.2, 0.3};
    remove_layer(scene, 0);
    CHECK(scene.subject.layers.size() == 1);
    CHECK(scene.look.layers[0].color == Color{0.1, 0.2, 0.3});
}

TEST_CASE("one iteration limit pushes the other, and both parts of c keep the same orbits") {
    Scene before;
    before.subject.layers[0].min_iterations = 100;
    set_coloring(before, Coloring::kOrigin);
    Scene scene = before;
    scene.subject.layers[1].max_iterations = 20;
    reconcile_layers(scene, before);
    CHECK(scene.subject.layers == std::vector{Layer{20, Orbits::kEscaping, 20, 0, Weight::kCRe},
                                              Layer{20, Orbits::kEscaping, 20, 0, Weight::kCIm}});
}

TEST_CASE("on the real line the readout gives the logistic map's parameter") {
    Scene scene;
    Modes().set_real_line(scene, true);
    CHECK(scene.subject.layers[0].orbits == Orbits::kBounded);
    scene.subject.size = kSize;
    scene.subject.view = view_of(NamedPlane::kLogistic);
    // The period first doubles at c = −0.75, which is λ = 3.
    const Point pixel = Viewport(scene.subject.view, kSize).to_pixel({-0.75, 0.2});
    // The plane shows Re z at half its size.
    CHECK(position_text(scene.subject, pixel) == "Re c −0.750   Re z 0.400   λ 3.000");
}

TEST_CASE("leaving the real line brings back the region, the layers and the look") {
    const Scene before = preset_scene(kDefaultPreset);
    Scene scene = before;
    Modes modes;
    modes.set_real_line(scene, true);
    CHECK(on_real_line(scene.subject.fractal));
    modes.set_real_line(scene, false);
    CHECK(scene == before);
}

TEST_CASE("an orbit is said to escape, or to settle into its least cycle") {
    const auto fate = [](Complex c) { return fate_text(orbit_of({}, c)); };
    CHECK(orbit_of({}, 1).points == std::vector<Complex>{0, 1, 2, 5});
    CHECK(fate(1) == "escapes at step 3");
    // The period doubles at −0.75, −1.25 and −1.3681, and period 3 opens at −1.75.
    CHECK(fate(-0.5) == "settles on one point");
    CHECK(fate(-0.748) == "settles on one point");
    CHECK(fate(-1) == "settles into a cycle of 2");
    CHECK(fate(-1.3) == "settles into a cycle of 4");
    CHECK(fate(-1.76) == "settles into a cycle of 3");
    CHECK(fate(-1.9) == "has not escaped by step 10000");
    // It follows the repelling cycle of i for a while.
    CHECK(fate({1e-13, 1}).starts_with("escapes"));

    const Fractal julia{.region = box_around(0, 0), .start = {-2, -2, 2, 2}};
    CHECK(orbit_of(julia, {0, 1.25}).points == std::vector<Complex>{{0, 1.25}, -1.5625, 2.44140625});
    CHECK(point_name(170) == "z₁₇₀");
    CHECK(complex_text({-0.001, -0.25}, 2) == "0.00 − 0.25i");
}

TEST_CASE("sliders land on round numbers, and typed numbers can be short") {
    const SliderScale iterations{0, 1e8, true, 1};
    CHECK(iterations.value_at(0) == 0);
    CHECK(iterations.value_at(1) == 1e8);
    CHECK(iterations.value_at(iterations.share_of(4987)) == 5000);
    const SliderScale gamma{0.2, 5, true};
    CHECK(gamma.value_at(gamma.share_of(0.5701)) == 0.57);
    CHECK(parse_typed_number("20k") == 20'000);
    CHECK(parse_typed_number("1 000 000") == 1e6);
    CHECK_FALSE(parse_typed_number("2,5"));
    CHECK(parse_typed_number("45 s", " min") == 0.75);
    CHECK(parse_typed_number("2h", " min") == 120);
    CHECK(parse_typed_number("1.5%", "%") == 1.5);
    CHECK_FALSE(parse_typed_number("45 s", "%"));
}

TEST_CASE("a black picture is explained") {
    Scene scene;
    CHECK_FALSE(why_black(scene, false));
    CHECK_THAT(why_black(scene, true).value_or(""), ContainsSubstring("No orbit"));
    scene.subject.layers[0].skip = 5000;
    CHECK_THAT(why_black(scene, false).value_or(""), ContainsSubstring("skip"));
}

TEST_CASE("keyframes stay in order as they are added, moved and removed") {
    Timeline timeline;
    for (const double exposure : {1.0, 2.0, 3.0}) {
        Scene scene;
        scene.look.exposure = exposure;
        timeline.add(scene);
    }
    const std::vector<Keyframe>& keyframes = timeline.animation().keyframes;
    CHECK(keyframes[2].time == 6);
    CHECK(timeline.move(0, 6) == 0);
    CHECK(timeline.move(0, 4) == 1);
    CHECK(timeline.selected() == 1);
    CHECK(keyframes[1].scene.look.exposure == 1);
    timeline.remove(0);

    timeline.scrub(0);
    timeline.play(100);
    timeline.advance(105);
    CHECK(timeline.scene().value_or(Scene{}).look.exposure == Approx(2));
    timeline.advance(107);
    CHECK_FALSE(timeline.playing());
    CHECK(timeline.selected() == 1);
}

TEST_CASE("keyframes that were replaced or deleted can be restored") {
    Timeline timeline;
    timeline.add(Scene{});
    timeline.update(0, preset_scene("cubic"));
    timeline.remove(0);
    timeline.restore();
    timeline.open({});
    timeline.restore();
    CHECK(timeline.animation().keyframes.at(0).scene == preset_scene("cubic"));
    timeline.restore();
    CHECK(timeline.animation().keyframes.at(0).scene == Scene{});
    CHECK_FALSE(timeline.can_restore());
}

TEST_CASE("a task wakes the loop, which gets its result or its failure, but nothing of one that was abandoned") {
    TaskQueue queue;
    std::counting_semaphore<> woken(0);
    queue.set_waker([&] { woken.release(); });
    std::vector<int> results;
    const auto keep = [&](int result) { results.push_back(result); };
    Tasks tasks(queue);
    tasks.start(
        [](const std::atomic<bool>& abandoned) {
            while (!abandoned) std::this_thread::yield();
            return 1;
        },
        keep);
    tasks.abandon();
    CHECK_FALSE(tasks.busy());
    tasks.start([]() -> int { throw std::runtime_error("no room"); }, keep);
    tasks.start([] { return 3; }, keep);
    for (int task = 0; task < 3; ++task) woken.acquire();
    CHECK(results.empty());
    Notices notices;
    CHECK(queue.deliver(notices));
    CHECK(results == std::vector{3});
    REQUIRE(notices.shown().size() == 1);
    CHECK(notices.shown().front().text == "no room");
    CHECK_FALSE(queue.deliver(notices));

    tasks.start([] { return 4; }, keep);
    tasks.finish();
    CHECK(results == std::vector{3, 4});
}

}  // namespace
}  // namespace buddhabrot
