// The program itself under Xvfb, driven by real mouse and key events. What it saves tells what it did.
#include <cmath>
#include <csignal>
#include <random>

#include "animation/animation_file.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"
#include "scene/presets.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "support/faults/faults.hpp"
#include "viewer/saving/autosave.hpp"
#include "viewer/support/virtual_display.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr Size kScreen{800, 500};

class RunningViewer {
public:
    explicit RunningViewer(const VirtualDisplay& display, std::vector<std::string> arguments = {},
                           const std::vector<std::string>& environment = {})
        : display_(display), process_(command(std::move(arguments)), environment, working_folder_.path()) {
        window_ = display.focus_viewer();
        REQUIRE(eventually([&] { return display.screen().middle_brightness() > 10; }));
    }

    // Waits for the viewer to say that it has saved one more file.
    fs::path next_saved() {
        REQUIRE(eventually([&] { return process_.output().find('\n', read_) != std::string::npos; }));
        const std::string line = process_.output().substr(read_, process_.output().find('\n', read_) - read_);
        read_ += line.size() + 1;
        REQUIRE(line.starts_with("Saved ~/"));
        return display_.home() / line.substr(8);
    }

    // The scene after these xdotool commands.
    Scene scene_after(const std::string& commands) {
        display_.xdotool(commands + " key s");
        return load_scene(next_saved());
    }

    // Into the field that has the keyboard.
    void enter(const std::string& text) const {
        display_.xdotool("type " + text);
        display_.xdotool("key Return");
    }

    Process& process() { return process_; }
    const std::string& window() const { return window_; }
    const TempFolder& working_folder() const { return working_folder_; }

private:
    static std::vector<std::string> command(std::vector<std::string> arguments) {
        arguments.insert(arguments.begin(), BUDDHABROT_PROGRAM);
        return arguments;
    }

    const VirtualDisplay& display_;
    TempFolder working_folder_;
    Process process_;
    std::string window_;
    std::size_t read_ = 0;
};

Viewport viewport_of(const Scene& scene) {
    return {scene.subject.view, scene.subject.size};
}

TEST_CASE("the window shows a Nebulabrot, and S saves just what it shows") {
    const VirtualDisplay display(kScreen);
    RunningViewer viewer(display);
    display.xdotool("key space key h key s");
    const fs::path path = viewer.next_saved();
    Scene expected = preset_scene(kDefaultPreset);
    expected.subject.size = kScreen;
    CHECK(load_scene(path) == expected);
    const RgbImage saved = read_png(path);
    CHECK(eventually([&] { return largest_difference(display.screen(), saved) <= 1; }));
    display.xdotool("keydown ctrl keydown q sleep 0.1 keyup q keyup ctrl");
    CHECK(viewer.process().wait() == 0);
    CHECK(viewer.process().errors().empty());
}

TEST_CASE("the mouse pans, zooms, boxes and turns the view, and keys take it back") {
    const VirtualDisplay display(kScreen);
    RunningViewer viewer(display);
    const Scene start = viewer.scene_after("");
    const Point place = viewport_of(start).to_plane({500, 200});
    const auto check_place = [&](const Scene& scene, Point expected) {
        const Point pixel = viewport_of(scene).to_pixel(place);
        CHECK(pixel[0] == Approx(expected[0]).margin(1));
        CHECK(pixel[1] == Approx(expected[1]).margin(1));
    };

    check_place(viewer.scene_after("mousemove 500 200 mousedown 1 mousemove 560 230 mouseup 1"), {560, 230});
    const Scene zoomed = viewer.scene_after("click 4");
    CHECK(zoomed.subject.view.span < start.subject.view.span);
    check_place(zoomed, {560, 230});
    const Scene boxed = viewer.scene_after("mousemove 520 205 mousedown 3 mousemove 600 255 mouseup 3");
    CHECK(boxed.subject.view.span == Approx(zoomed.subject.view.span / 10));
    CHECK(viewer.scene_after("key alt+Left") == zoomed);
    CHECK(viewer.scene_after("key r") == start);
    const Scene turned = viewer.scene_after("keydown ctrl mousedown 1 mousemove 600 380 mouseup 1 keyup ctrl");
    CHECK(turned.subject.view.axes[0][2] == Approx(std::sqrt(0.5)));
    CHECK(viewer.scene_after("key ctrl+z") == start);
}

TEST_CASE("the window never goes black while the view and the mode change") {
    const VirtualDisplay display(kScreen);
    const RunningViewer viewer(display);
    Process user({"xdotool", "mousemove", "420", "280",     "click", "--repeat", "4", "4",    "click", "--repeat",
                  "5",       "5",         "key", "--delay", "200",   "1",        "2", "Down", "F5",    "r"});
    double darkest = 255;
    while (user.running()) darkest = std::min(darkest, display.screen().middle_brightness());
    CHECK(darkest > 10);
}

TEST_CASE("the image follows the window through a resize and full screen") {
    const VirtualDisplay display(kScreen);
    RunningViewer viewer(display, {"--size", "600x400"});
    CHECK(viewer.scene_after("windowsize " + viewer.window() + " 333 222 key space").subject.size == Size{333, 222});
    display.xdotool("key f");
    CHECK(eventually([&] { return viewer.scene_after("").subject.size == kScreen; }));
}

TEST_CASE("a scene survives the file chooser, the clipboard and the next run") {
    const VirtualDisplay display(kScreen);
    Scene changed;
    {
        RunningViewer viewer(display);
        changed = viewer.scene_after("key 1 key equal key b key ctrl+c");
        display.xdotool("key ctrl+s");
        viewer.enter("my##%s");
        CHECK(viewer.scene_after("key 2 key r") != changed);
        CHECK(load_scene(display.home() / "my##%s.toml") == changed);

        display.xdotool("key ctrl+o");
        viewer.enter("my##%s.toml");
        CHECK(eventually([&] { return viewer.scene_after("") == changed; }));
        CHECK(viewer.scene_after("key 3 key ctrl+v") == changed);

        viewer.process().signal(SIGTERM);
        CHECK(viewer.process().wait() == 143);
        CHECK(viewer.working_folder().names().empty());
    }
    CHECK(fs::exists(display.home() / ".local/state/buddhabrot/work-1.toml"));
    RunningViewer next(display);
    display.xdotool("key ctrl+l");
    CHECK(eventually([&] { return next.scene_after("") == changed; }));
}

TEST_CASE("the scene and the keyframes outlive a kill, and the display") {
    const VirtualDisplay display(kScreen);
    const fs::path state = display.home() / ".local/state/buddhabrot";
    RunningViewer viewer(display);
    const Scene changed = viewer.scene_after("key 3 key k key plus key k");
    if (GENERATE(true, false)) {
        REQUIRE(eventually([&] {
            return fs::exists(state / "work-1.toml") && load_scene(state / "work-1.toml") == changed &&
                   load_animation(state / "work-1-film.toml").keyframes.size() == 2;
        }));
        viewer.process().signal(SIGKILL);
        viewer.process().wait();
    } else {
        display.end();
        CHECK(viewer.process().wait() == 1);
    }
    const SavedWork work = open_saved_work(Store(state).ended_slots().at(0).path);
    CHECK(work.opened.rendering.scene == changed);
    CHECK(work.animation.value_or(Animation{}).keyframes.size() == 2);
    CHECK(fs::status(state).permissions() == fs::perms::owner_all);
}

TEST_CASE("beside a window of NVIDIA's driver, the GPU samples with no EGL, and its work outlasts the display",
          "[faults]") {
    const VirtualDisplay display(kScreen);
    fs::create_symlink(BUDDHABROT_FAULTS, display.home() / "libGLX_nvidia.so.0");
    display.home().write("libEGL.so.1", "");
    RunningViewer viewer(display, {"--device", "gpu"},
                         {"LD_LIBRARY_PATH=" + display.home().path().string(), "LD_PRELOAD=libGLX_nvidia.so.0"});
    const Scene changed = viewer.scene_after("key b");
    display.end();
    CHECK(viewer.process().wait() == 1);
    CHECK(open_saved_work(Store(state_folder()).ended_slots().at(0).path).opened.rendering.scene == changed);
}

TEST_CASE("signs and letters are found on German and French keyboards") {
    const VirtualDisplay display(kScreen);
    // The X key codes of +, − and the key that undoes.
    const auto [layout, plus, minus, undo] = GENERATE(table<std::string, std::string, std::string, std::string>(
        {{"de", "35", "61", "29"}, {"fr", "50+21", "15", "25"}}));
    display.xdotool("key shift");
    REQUIRE(Process({"setxkbmap", layout}).wait() == 0);
    RunningViewer viewer(display);
    const double span = viewer.scene_after("").subject.view.span;
    CHECK(viewer.scene_after("key " + plus).subject.view.span == Approx(span / 1.5));
    CHECK(viewer.scene_after("key " + minus).subject.view.span == Approx(span));
    CHECK(viewer.scene_after("key b").look.boundary);
    CHECK_FALSE(viewer.scene_after("key 37+" + undo).look.boundary);
}

TEST_CASE("the system's dialog names the file, and our own takes over if it fails") {
    const VirtualDisplay display(kScreen);
    const TempFolder programs;
    const bool works = GENERATE(true, false);
    fs::permissions(programs.write("zenity", works ? "#!/bin/sh\necho \"$HOME/by zenity\"\n" : "#!/bin/sh\nexit 3\n"),
                    fs::perms::owner_all);
    RunningViewer viewer(display, {}, {"BUDDHABROT_FILE_DIALOG", "PATH=" + programs.path().string()});
    display.xdotool("key ctrl+s");
    const fs::path saved = display.home() / (works ? "by zenity.toml" : "nebulabrot.toml");
    CHECK(eventually([&] {
        if (!works) display.xdotool("key Return");
        return fs::exists(saved);
    }));
}

// A checkpoint of an hour's work, for a viewer to go on from.
Rendering write_long_render(const fs::path& path) {
    Rendering rendering{preset_scene("buddhabrot"), {}, {{1, 0}}};
    rendering.scene.subject.size = {160, 100};
    Render render(rendering.scene.subject, {.seed = 1});
    render.run({.samples = 200'000});
    rendering.estimate = render.estimate();
    rendering.estimate.seconds = 3600;
    rendering.estimate.samples += 1'000'000'000'000;
    write_checkpoint(path, rendering);
    return rendering;
}

TEST_CASE("after a reset of the GPU, the window opens again with the same samples", "[faults]") {
    const VirtualDisplay display(kScreen);
    const fs::path opened = display.home() / "long.ckpt";
    const fs::path reset = display.home() / "reset";
    const Rendering before = write_long_render(opened);
    RunningViewer viewer(display, {opened}, {"LD_PRELOAD=" BUDDHABROT_FAULTS, "GPU_RESET=" + reset.string()});
    fs::remove(opened);
    display.home().write("reset", "");
    display.xdotool("key space");
    // The first window has no frame after the one in which its context is lost.
    REQUIRE(eventually([&] { return !fs::exists(reset); }));
    REQUIRE(eventually([&] {
        if (!viewer.process().running()) return true;
        try {
            display.xdotool("search --onlyvisible --class buddhabrot windowfocus key s");
        } catch (const std::runtime_error&) {
            return false;
        }
        return !viewer.process().output().empty() && display.screen().middle_brightness() > 10;
    }));
    REQUIRE(viewer.process().running());
    viewer.process().signal(SIGTERM);
    CHECK(viewer.process().wait() == 143);
    CHECK(open_saved_work(state_folder() / "work-1.toml").opened.rendering.estimate.samples >= before.estimate.samples);
}

TEST_CASE("wherever an allocation fails, the viewer goes on or ends in a message, and has saved its samples",
          "[faults]") {
    const VirtualDisplay display(kScreen);
    const fs::path opened = display.home() / "long.ckpt";
    const Rendering before = write_long_render(opened);
    std::mt19937 random(1);
    for (int round = 0; round < 4; ++round) {
        fs::remove_all(state_folder());
        const std::string failing = "FAILING_ALLOCATION=" + std::to_string(1 + random() % 6000);
        RunningViewer viewer(display, {opened}, {"LD_PRELOAD=" BUDDHABROT_FAULTS, "COUNT_FROM_SIGNAL=1", failing});
        Process& process = viewer.process();
        display.xdotool("key space");
        process.signal(SIGUSR2);
        REQUIRE(eventually([&] { return process.errors().starts_with(kFaultMessage); }));
        process.signal(SIGTERM);
        const int status = process.wait();
        INFO(failing << ": " << process.errors());
        CHECK((status == 143 || (status == 1 && process.errors().find("out of memory") != std::string::npos)));
        CHECK(open_saved_work(state_folder() / "work-1.toml").opened.rendering.estimate.samples >=
              before.estimate.samples);
    }
}

TEST_CASE("a failure to start is shown in a box only if no one reads standard error") {
    const TempFolder programs;
    fs::permissions(programs.write("zenity", "#!/bin/sh\necho \"$@\" >> \"$0.shown\"\n"), fs::perms::owner_all);
    const std::vector<std::string> environment{"PATH=" + programs.path().string()};
    CHECK(Process({BUDDHABROT_PROGRAM, "read.toml"}, environment).wait() == 2);
    CHECK(Process({"/bin/sh", "-c", "\"$0\" unseen.toml 2> /dev/null", BUDDHABROT_PROGRAM}, environment).wait() == 2);
    REQUIRE(eventually(
        [&] { return fs::exists(programs / "zenity.shown") && programs.read("zenity.shown").ends_with('\n'); }));
    CHECK_THAT(programs.read("zenity.shown"), ContainsSubstring("unseen.toml") && !ContainsSubstring("read.toml"));
}

TEST_CASE("with no display or an old OpenGL, the viewer says so and points to render") {
    const VirtualDisplay display(kScreen);
    const auto [change, cause] =
        GENERATE(std::pair{"DISPLAY", "no display"}, std::pair{"MESA_GL_VERSION_OVERRIDE=2.1", "OpenGL 3.3"});
    Process viewer({BUDDHABROT_PROGRAM}, {change});
    CHECK(viewer.wait() == 1);
    CHECK_THAT(viewer.errors(), ContainsSubstring(cause) && ContainsSubstring("buddhabrot render"));
}

TEST_CASE("a screenshot folder that cannot be written is refused before the window opens") {
    const TempFolder folder;
    Process viewer({BUDDHABROT_PROGRAM, "--screenshot-dir", folder.write("file", "") / "shots"}, {"DISPLAY"});
    CHECK(viewer.wait() == 2);
    CHECK_THAT(viewer.errors(), ContainsSubstring("shots"));
}

}  // namespace
}  // namespace buddhabrot
