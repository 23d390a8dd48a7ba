// The viewer's drawing, in this process, on a real OpenGL context.
#include "viewer/screen.hpp"

#include <GLFW/glfw3.h>

#include <cmath>
#include <random>

#include "scene/julia.hpp"
#include "scene/presets.hpp"
#include "scene/validate.hpp"
#include "support/catch.hpp"
#include "tone/develop.hpp"
#include "viewer/support/virtual_display.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

RgbImage drawn(ShownPicture& picture, const Scene& scene, Size window) {
    picture.draw(scene, Framing(scene.subject.size, window));
    RgbImage image{window, std::vector<std::uint8_t>(window.pixels() * 3)};
    glPixelStorei(GL_PACK_ALIGNMENT, 1);
    for (int row = 0; row < window.height; ++row) {
        glReadPixels(0, window.height - 1 - row, window.width, 1, GL_RGB, GL_UNSIGNED_BYTE,
                     &image.rgb[std::size_t{3} * row * window.width]);
    }
    return image;
}

Snapshot snapshot_of(const Scene& scene, const Density& density) {
    Snapshot snapshot;
    snapshot.scene = scene;
    snapshot.picture = std::make_shared<Picture>(picture_of(scene.subject, Evidence({density}, {}, true), 0));
    snapshot.density = std::make_shared<Density>(density);
    snapshot.levels = measure_levels(density, scene);
    snapshot.boundary =
        std::make_shared<Boundary>(Boundary{scene.subject, boundary_rows(scene.subject, 0, density.size.height)});
    return snapshot;
}

// A row of greys that the window shows as they are.
Snapshot ramp(const std::vector<float>& greys) {
    Scene scene;
    scene.subject.size = {static_cast<int>(greys.size()), 1};
    scene.subject.view = {{0, 0}, 1, 0};
    scene.look.curve = Curve::kLinear;
    scene.look.colormap = "gray";
    scene.look.roll_off = 0;
    scene.look.filter = Filter::kBox;
    scene.look.layers[0].levels = {0, 255};
    Density density(scene.subject.size, 1);
    density.values.assign(greys.begin(), greys.end());
    return snapshot_of(scene, density);
}

TEST_CASE("the shader's picture is the exporter's within 1/255, for every colouring and curve") {
    const Size size{161, 97};
    const VirtualDisplay display(size);
    const Window window(size);
    Scene scene = preset_scene(kDefaultPreset);
    scene.subject.size = size;
    scene.subject.layers = {Layer{500},
                            Layer{50, Orbits::kAll},
                            Layer{100, Orbits::kEscaping, 0, 0, Weight::kCRe},
                            Layer{100, Orbits::kEscaping, 0, 0, Weight::kCIm},
                            Layer{30},
                            Layer{200}};
    Render render(scene.subject, {});
    render.run({std::nullopt, 200'000, std::nullopt});
    const Density density = render.estimate().density;

    ShownPicture picture;
    for (int variant = 0; variant < 24; ++variant) {
        scene.look.coloring = static_cast<Coloring>(variant % 4);
        scene.look.curve = static_cast<Curve>(variant / 4);
        scene.look.colormap = kColormapNames[variant / 4 + 2];
        scene.look.filter = static_cast<Filter>(variant % 3);
        scene.look.glow = variant % 5 == 1 ? 1.5 : 0;
        scene.look.boundary = variant % 5 == 2;
        scene.look.background = variant % 7 == 3 ? Color{0.9, 0.8, 0.7} : Color{};
        scene.look.gamma = variant % 2 == 0 ? 1 : 1.7;
        picture.replace(snapshot_of(scene, density));
        while (picture.is_gliding()) drawn(picture, scene, size);
        const RgbImage image = drawn(picture, scene, size);
        CAPTURE(variant);
        CHECK(image.middle_brightness() > 1);
        CHECK(largest_difference(image, {size, develop(density, scene)}) <= 1);
    }
}

TEST_CASE("an enlarged image is interpolated by a cubic") {
    const Size size{40, 10};
    const VirtualDisplay display(size);
    const Window window(size);
    const Snapshot snapshot = ramp({0, 200, 200, 0});
    ShownPicture picture;
    picture.replace(snapshot);
    // Catmull-Rom overshoots to 9/8 between the two, where a straight line would stay at 200.
    CHECK(drawn(picture, snapshot.scene, size).rgb[std::size_t{3} * 20] == Approx(225).margin(1));
}

TEST_CASE("the old picture moves with the view, and stays after a jump") {
    const Size size{8, 1};
    const VirtualDisplay display({16, 16});
    const Window window(size);
    const Snapshot snapshot = ramp({30, 60, 90, 120, 150, 180, 210, 240});
    ShownPicture picture;
    picture.replace(snapshot);
    const RgbImage before = drawn(picture, snapshot.scene, size);

    Scene scene = snapshot.scene;
    scene.subject.view = panned(scene.subject.view, size, {2, 0});
    CHECK(drawn(picture, scene, size).rgb[std::size_t{3} * 5] == Approx(120).margin(1));
    scene.subject.view = {{100, 100}, 1e-9, 0};
    CHECK(largest_difference(drawn(picture, scene, size), before) == 0);
}

TEST_CASE("new levels are reached in steps, but follow the brightness of the samples at once") {
    const Size size{8, 1};
    const VirtualDisplay display({16, 16});
    const Window window(size);
    const auto with_white = [](float gain, double white) {
        Snapshot snapshot = ramp(std::vector(8, 100 * gain));
        snapshot.scene.look.layers[0].levels.reset();
        snapshot.levels[0].range = {0, white};
        return snapshot;
    };
    const Scene scene = with_white(1, 1).scene;
    ShownPicture picture;
    picture.replace(with_white(1, 255));
    CHECK(drawn(picture, scene, size).rgb[0] == Approx(100).margin(1));
    picture.replace(with_white(2, 510));
    CHECK(drawn(picture, scene, size).rgb[0] == Approx(100).margin(1));
    CHECK_FALSE(picture.is_gliding());

    picture.replace(with_white(2, 255));
    int grey = 100;
    while (picture.is_gliding()) {
        const int before = std::exchange(grey, drawn(picture, scene, size).rgb[0]);
        CHECK(grey >= before);
        CHECK(grey < before + 20);
    }
    CHECK(grey == Approx(200).margin(1));
}

TEST_CASE("each press and release gets a frame, in order") {
    std::deque<Event> queue{MoveEvent{},
                            WheelEvent{1},
                            ButtonEvent{0, true, 0},
                            ButtonEvent{0, false, 0},
                            KeyEvent{GLFW_KEY_A, 0, GLFW_PRESS, 0, GLFW_KEY_A},
                            TextEvent{'a'},
                            MoveEvent{}};
    std::vector<std::size_t> counts;
    while (!queue.empty()) counts.push_back(take_frame_of_events(queue).size());
    CHECK(counts == std::vector<std::size_t>{2, 1, 1, 2, 1});
}

TEST_CASE("no two commands share a key") {
    std::vector<std::pair<int, int>> keys;
    for (const Command& command : commands()) {
        for (const Shortcut& shortcut : command.shortcuts) keys.emplace_back(shortcut.key, shortcut.modifiers);
    }
    std::ranges::sort(keys);
    CHECK(std::ranges::adjacent_find(keys) == keys.end());
}

class Dice {
public:
    explicit Dice(unsigned seed) : random_(seed) {}
    int below(std::size_t count) { return static_cast<int>(random_() % count); }
    double share() { return below(1001) / 1000.0; }

    // Often an end of the setting's range, where faults are most likely.
    Value value_for(const Slot& slot, const Scene& scene) {
        const Setting& of = *slot.setting;
        if (of.kind == ValueKind::kFlag) return below(2) == 0;
        if (of.kind == ValueKind::kExpression)
            return std::string(of.choices.empty()
                                   ? std::array{"0", "0", "c", "1/c"}[below(4)]
                                   : std::array{"mandelbrot", "tricorn", "z^a + c/prev", "c*tan(z + b)"}[below(4)]);
        if (of.kind == ValueKind::kChoice) return std::string(of.choices[below(of.choices.size())]);
        if (of.optional && below(4) == 0) return Automatic{};
        const Value old = slot.get(scene);
        Numbers numbers = std::holds_alternative<Numbers>(old) ? std::get<Numbers>(old) : Numbers(of.shape.columns);
        const Bounds& bounds = of.bounds;
        const double least = bounds.above_least ? bounds.least + 1e-9 : bounds.least;
        const SliderScale usual = bounds.logarithmic ? SliderScale{least, bounds.most, true}
                                                     : SliderScale{std::max(least, -3.0), std::min(bounds.most, 5.0)};
        const int kind = below(6);
        numbers[below(numbers.size())] = kind == 0 ? least : kind == 1 ? bounds.most : usual.value_at(share());
        return numbers;
    }

private:
    std::mt19937 random_;
};

// The whole viewer but its main loop.
struct Viewer {
    explicit Viewer(Size size) : display(size), session({}, size), window(size), screen(session, window) {}

    void play(std::initializer_list<Event> events) {
        window.events().insert(window.events().end(), events);
        while (!window.events().empty()) screen.step(0.01);
    }

    // A point of the first control with that name, by its shares of the width and the height.
    Point control(std::string_view name, double across = 0.5, double down = 0.5) {
        std::optional<Point> place;
        // Panels take a few frames to find their places.
        for (int frame = 0; frame < 3; ++frame) play({ExposeEvent{}});
        widget_memory().on_control = [&](std::string_view id) {
            const ImVec2 corner = ImGui::GetItemRectMin();
            const ImVec2 size = ImGui::GetItemRectSize();
            if (id == name && !place) place = {corner.x + across * size.x, corner.y + down * size.y};
        };
        play({ExposeEvent{}});
        widget_memory().on_control = {};
        if (!place) throw std::runtime_error("no control is named " + std::string(name));
        return *place;
    }

    void drag(Point from, Point to) {
        for (int move = 0; move < 2; ++move) play({MoveEvent{from}});
        play({ButtonEvent{0, true, 0}, MoveEvent{to}, ButtonEvent{0, false, 0}});
    }

    void click(Point place) { play({MoveEvent{place}, ButtonEvent{0, true, 0}, ButtonEvent{0, false, 0}}); }

    void press(int key, int modifiers = 0) {
        play({KeyEvent{key, 0, GLFW_PRESS, modifiers, key}, KeyEvent{key, 0, GLFW_RELEASE, modifiers, key}});
    }

    void check_recovers() {
        CHECK(glGetError() == GL_NO_ERROR);
        CHECK_NOTHROW(validate(session.document.scene()));
        CHECK_FALSE(session.live.status().failure);
        session.timeline.stop();
        session.tour.stop();
        session.opening.abandon();
        session.live.set_paused(false);
        session.document.open("", preset_scene(kDefaultPreset), false);
        CHECK(eventually([&] {
            screen.step(0.01);
            return screen.pictured().subject == session.document.scene().subject && !session.levels[0].cells.empty();
        }));
    }

    VirtualDisplay display;
    Session session;
    Window window;
    Screen screen;
};

// The middle of a tab of the sidebar.
Point tab_place(int tab) {
    return {52.0 + 57 * tab, 103};
}

TEST_CASE("a click on a ring flies, the wheel stops a flight, and a key ends the autopilot and does nothing else") {
    Viewer viewer({900, 400});
    Tour& tour = viewer.session.tour;
    const Document& document = viewer.session.document;
    const auto until = [&](const std::function<bool()>& condition) {
        return eventually([&] {
            viewer.screen.step(0.01);
            return condition();
        });
    };
    viewer.press(GLFW_KEY_M);
    REQUIRE(until([&] { return !tour.marks().empty(); }));
    const Point ring = Viewport(document.view(), document.size()).to_pixel(tour.marks()[0].scene.subject.view.center);
    viewer.play({MoveEvent{ring}});
    viewer.click(ring);
    CHECK(tour.is_flying());
    viewer.play({WheelEvent{1}});
    CHECK_FALSE(tour.is_flying());

    viewer.press(GLFW_KEY_A);
    REQUIRE(until([&] { return tour.is_flying(); }));
    CHECK(viewer.window.full_screen());
    viewer.press(GLFW_KEY_SPACE);
    CHECK(until([&] { return !viewer.window.full_screen(); }));
    CHECK_FALSE((tour.has_autopilot() || tour.is_flying() || viewer.session.live.paused()));
}

TEST_CASE("C traces the light under the mouse, Enter keeps its first source, and Esc closes the answer") {
    Viewer viewer({900, 500});
    const SourceFinder& finder = viewer.session.source_finder;
    const Subject& subject = viewer.session.document.scene().subject;
    const Subject before = subject;
    // The first takes the events of the window's opening with it.
    for (int move = 0; move < 2; ++move) viewer.play({MoveEvent{{470, 200}}});
    viewer.press(GLFW_KEY_SPACE);
    viewer.press(GLFW_KEY_C);
    CHECK(finder.asked_pixel() == Point{470, 200});
    REQUIRE(eventually([&] {
        viewer.screen.step(0.01);
        return finder.answer().has_value();
    }));
    viewer.press(GLFW_KEY_ENTER);
    CHECK(has_one_source(subject));
    CHECK(finder.kept() == 0U);
    viewer.press(GLFW_KEY_ESCAPE);
    CHECK_FALSE(finder.asked_pixel());
    viewer.press(GLFW_KEY_BACKSPACE);
    CHECK(subject == before);
}

TEST_CASE("J goes to the Julia set of the c under the mouse, a drag on its map moves c, and J comes back") {
    Viewer viewer({900, 500});
    const Document& document = viewer.session.document;
    const Fractal& fractal = document.scene().subject.fractal;
    for (int move = 0; move < 2; ++move) viewer.play({MoveEvent{{470, 200}}});
    viewer.press(GLFW_KEY_SPACE);
    const Scene before = document.scene();
    const auto [re, im] = Viewport(document.view(), document.size()).to_plane({470, 200});
    viewer.press(GLFW_KEY_J);
    REQUIRE(is_julia(fractal));
    CHECK(fractal.region == Box{re, im, re, im});

    const auto drag_to = [&](Point place) {
        viewer.drag(viewer.control("map"), place);
        return middle_of(fractal.region_of_c());
    };
    const Complex low = drag_to(viewer.control("map", 0.35, 0.7));
    const Complex high = drag_to(viewer.control("map", 0.65, 0.3));
    CHECK((high.real() > low.real() + 0.5 && high.imag() > low.imag() + 0.5));
    CHECK(document.scene().subject.layers == julia_bands(fractal));

    viewer.press(GLFW_KEY_J);
    CHECK(document.scene() == before);
    CHECK_FALSE(document.edited());

    // With nothing to come back to, it is the formula's whole figure.
    viewer.session.document.open("julia-sine", preset_scene("julia-sine"), false);
    viewer.press(GLFW_KEY_J);
    CHECK(formula_text(fractal) == "c*sin(z)");
    CHECK((fractal.start == Box{} && fractal.region_of_c().width() > 4));
}

TEST_CASE("controls take clicks, drags and typed values, and keep them from the picture") {
    Viewer viewer({800, 500});
    const Subject& subject = viewer.session.document.scene().subject;
    const View start = subject.view;
    const auto click_on = [&](Point place) { viewer.drag(place, place); };
    click_on(viewer.control("Anti"));
    CHECK(subject.layers.at(0).orbits == Orbits::kBounded);

    // The digits are keys for modes too.
    click_on(viewer.control("Limit", 0.95));
    for (const int digit : {GLFW_KEY_1, GLFW_KEY_2, GLFW_KEY_3, GLFW_KEY_2}) {
        viewer.play({KeyEvent{digit, 0, GLFW_PRESS, 0, digit}, TextEvent{static_cast<unsigned>(digit)},
                     KeyEvent{digit, 0, GLFW_RELEASE, 0, digit}});
    }
    viewer.press(GLFW_KEY_ENTER);
    CHECK(subject.layers.size() == 1);
    CHECK(subject.layers.at(0).max_iterations == 1232);

    viewer.drag(viewer.control("Limit"), viewer.control("Limit", -0.05, 4));
    CHECK(subject.layers.at(0).max_iterations == 1);
    CHECK(subject.view == start);
}

TEST_CASE("a shape and a look are chosen by clicks, and the export keeps both") {
    Viewer viewer({900, 600});
    const Document& document = viewer.session.document;
    const auto click_on = [&](std::string_view name) { viewer.drag(viewer.control(name), viewer.control(name)); };
    for (const char* name : {"View", "Shape", "4:5", "Colour"}) click_on(name);
    const Subject subject = document.scene().subject;
    CHECK(subject.size == Size{480, 600});
    click_on("jade");
    CHECK(document.scene().subject == subject);
    CHECK(document.scene().look.layers[0].color == hex_color(0xc8ffa0));
    for (const char* name : {"Save this look", "ink", "mine-1"}) click_on(name);
    CHECK(with_look_and_settings(preset_scene(kDefaultPreset), {"look=mine-1"}).look == document.scene().look);
    CHECK(document.scene().look.layers[0].color == hex_color(0xc8ffa0));

    // Esc closes the list, and leaves its dialog.
    viewer.press(GLFW_KEY_E, GLFW_MOD_CONTROL);
    click_on("Size");
    viewer.press(GLFW_KEY_ESCAPE);
    for (const char* name : {"Size", "HD", "Export…"}) click_on(name);
    viewer.control("Save");
    viewer.press(GLFW_KEY_ENTER);
    REQUIRE(viewer.session.jobs.exporting() != nullptr);
    viewer.session.jobs.exporting()->stop(StopReason::kFinish);
    REQUIRE(eventually([&] {
        viewer.screen.step(0.01);
        return !viewer.session.jobs.busy() && viewer.session.bookmarks.list().size() == 1;
    }));
    const Scene exported = load_scene(viewer.display.home() / "nebulabrot.png");
    CHECK(exported.subject.size == Size{720, 900});
    CHECK(exported.look == document.scene().look);
}

TEST_CASE("while O is held over c = -1, the cycle through 0 is marked") {
    const Size size{800, 700};  // so that the captions lie below 0
    Viewer viewer(size);
    const Viewport viewport(viewer.session.document.view(), size);
    const auto is_marked = [&] {
        viewer.play({MoveEvent{viewport.to_pixel({-1, 0})}});
        const auto [column, row] = viewport.to_pixel({0, 0});
        const RgbImage screen = viewer.display.screen();
        const std::uint8_t* rgb = &screen.rgb[3 * (std::lround(row) * size.width + std::lround(column))];
        return IM_COL32(rgb[0], rgb[1], rgb[2], 255) == kWarmColor;
    };
    viewer.play({KeyEvent{GLFW_KEY_O, 0, GLFW_PRESS, 0, GLFW_KEY_O}});
    CHECK(eventually(is_marked));
    viewer.play({KeyEvent{GLFW_KEY_O, 0, GLFW_RELEASE, 0, GLFW_KEY_O}});
    CHECK(eventually([&] { return !is_marked(); }));
}

TEST_CASE("a finger alone gets through the lesson on a phone, and no key or resize reaches the scene behind it") {
    Viewer viewer({390, 844});
    Session& session = viewer.session;
    viewer.press(GLFW_KEY_SPACE);
    const Scene before = session.document.scene();
    const auto tap = [&](std::string_view name) { viewer.click(viewer.control(name)); };
    tap("New here? See how it works");
    REQUIRE(shown_lesson(session) != nullptr);
    Lesson& lesson = *shown_lesson(session);
    REQUIRE(eventually([&] {
        viewer.screen.step(0.01);
        return lesson.is_ready();
    }));
    viewer.click(viewer.control("picture"));
    CHECK(std::abs(lesson.pinned().point) < 0.02);
    CHECK(lesson.pinned().trace.period == 1);
    tap("Next");
    CHECK(lesson.slide() == kBoundedOrbit);
    tap("4");
    viewer.drag(viewer.control("picture", 0.2), viewer.control("picture", 0.8));
    CHECK(lesson.slide() == kPlaneOfC);

    for (const int key : {GLFW_KEY_J, GLFW_KEY_B, GLFW_KEY_LEFT, GLFW_KEY_3}) viewer.press(key);
    CHECK(lesson.slide() == kLowLimit);
    viewer.play({WheelEvent{1}});
    for (const Size size : {Size{1, 1}, Size{380, 200}, Size{390, 844}}) {
        glfwSetWindowSize(viewer.window.handle(), size.width, size.height);
        viewer.control("Next");
        CHECK(session.document.scene() == before);
    }
    tap("×");
    CHECK(shown_lesson(session) == nullptr);
    CHECK(session.document.scene() == before);
    viewer.press(GLFW_KEY_F1);
    tap("How it works: from one orbit to this picture");
    CHECK(shown_lesson(session) != nullptr);
}

TEST_CASE("a random walk over all settings neither crashes nor hangs the viewer") {
    Viewer viewer({360, 280});
    Session& session = viewer.session;
    Dice dice(1);
    int accepted = 0;
    for (int step = 0; step < 300; ++step) {
        if (step % 25 == 0) {
            edit_scene(session, presets()[dice.below(presets().size())].scene());
            viewer.click(tab_place(step / 25 % 5));
        }
        const Scene before = session.document.scene();
        Scene scene = before;
        if (dice.below(20) == 0) add_layer(scene);
        if (dice.below(20) == 0) remove_layer(scene, 0);
        const std::vector<Slot> all = slots(scene.subject.layers.size());
        const Slot slot = all[dice.below(all.size())];
        slot.set(scene, dice.value_for(slot, scene));
        reconcile_layers(scene, before);
        accepted += session.notices.attempt([&] { session.document.edit(scene); }) ? 1 : 0;
        viewer.play({MoveEvent{{350, dice.share() * 280}}});
    }
    CHECK(accepted > 200);
    viewer.check_recovers();
}

TEST_CASE("random keys, clicks, drags and window sizes neither crash nor hang the viewer") {
    constexpr std::array kSides{1, 9, 52, 60, 130, 400, 640};
    Viewer viewer({640, 640});
    Dice dice(2);
    int changes = 0;
    viewer.press(GLFW_KEY_K);
    for (int step = 0; step < 140; ++step) {
        const Scene before = viewer.session.document.scene();
        if (step % 10 == 0) {
            glfwSetWindowSize(viewer.window.handle(), 400, 640);
            for (int times = 0; times < 2; ++times) viewer.press(GLFW_KEY_ESCAPE);
            viewer.click(tab_place(step / 10 % 5));
            glfwSetWindowSize(viewer.window.handle(), kSides[step / 10 % kSides.size()],
                              kSides[dice.below(kSides.size())]);
        }
        // The viewer's loop is not running, so Quit does no harm.
        const Shortcut key = commands()[dice.below(commands().size())].shortcuts.front();
        if (dice.below(2) == 0) viewer.press(key.key, key.modifiers);
        const Size size = viewer.window.size();
        const auto place = [&] { return Point{dice.share() * size.width, dice.share() * size.height}; };
        const Point start = place();
        viewer.play({MoveEvent{start}, ButtonEvent{0, true, dice.below(3)},
                     MoveEvent{dice.below(2) == 0 ? start : place()}, ButtonEvent{0, false, 0}});
        changes += viewer.session.document.scene() != before ? 1 : 0;
    }
    CHECK(changes > 20);
    glfwSetWindowSize(viewer.window.handle(), 400, 300);
    viewer.check_recovers();
}

}  // namespace
}  // namespace buddhabrot
