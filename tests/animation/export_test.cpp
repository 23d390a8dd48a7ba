#include <algorithm>
#include <cmath>
#include <csignal>
#include <numeric>

#include <sstream>
#include "animation/animation_file.hpp"
#include "animation/frame_renderer.hpp"
#include "scene/presets.hpp"
#include "support/catch.hpp"
#include "support/process.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

// Six frames, with odd sides.
constexpr std::string_view kAnimation = R"(
    fps = 5
    frame_samples = 20000
    image.size = [49, 33]
    [[layer]]
    max_iterations = 100
    [[keyframe]]
    time = 0
    [[keyframe]]
    time = 1
    view.span = 2
)";

struct Studio {
    TempFolder folder;
    fs::path animation = folder.write("animation.toml", kAnimation);
    Words environment;
    std::string output;
    std::string errors;

    Words command(Words flags) const {
        flags.insert(flags.begin(), {BUDDHABROT_PROGRAM, "animate", animation.string(), "--json"});
        return flags;
    }

    int animate(const Words& flags) {
        Process process(command(flags), environment, folder.path());
        const int status = process.wait();
        output = process.output();
        errors = process.errors();
        return status;
    }
};

double brightness(FrameRenderer& renderer, const Moment& moment) {
    const auto rgb = renderer.render(moment).value_or(std::vector<std::uint8_t>{});
    return std::accumulate(rgb.begin(), rgb.end(), 0.0) / static_cast<double>(rgb.size());
}

TEST_CASE("exposure does not flicker, even between frames with different seeds and amounts of work") {
    Animation animation = load_animation(GENERATE("mandelbrot-turn", "dive"));
    animation.size = {160, 90};
    std::vector<double> means;
    for (std::uint64_t frame = 0; frame < 8; ++frame) {
        const std::uint64_t samples = frame % 2 == 0 ? 4'000'000 : 6'000'000;
        FrameRenderer renderer({.seconds = {}, .noise = {}, .samples = samples}, {.seed = frame});
        // Past the keyframe at 3 s, where the brightness has a corner of its own.
        means.push_back(brightness(renderer, moment_at(animation, 3.2 + static_cast<double>(frame) / 30)));
    }
    for (std::size_t frame = 1; frame + 1 < means.size(); ++frame) {
        CHECK(means[frame] > 5);
        CHECK(means[frame] == Approx((means[frame - 1] + means[frame + 1]) / 2).epsilon(0.03));
    }
}

TEST_CASE("a cross-fade mixes its two pictures in linear light") {
    Scene black = preset_scene("classic");
    black.subject.size = {16, 16};
    black.look.layers[0].visible = false;
    Scene white = black;
    white.look.reversed = true;
    white.subject.view.span = 1;
    FrameRenderer renderer({.seconds = {}, .noise = {}, .samples = 1000}, {});
    CHECK(brightness(renderer, {black, white, 0.5}) == 188);
    CHECK(brightness(renderer, {black, white, 1}) == 255);
}

TEST_CASE("jobs that share an animation make the frames that one job makes") {
    Studio studio;
    REQUIRE(studio.animate({"-o", "one/%d.png"}) == 0);
    REQUIRE(studio.animate({"-o", "two jobs/f%03d.PNG", "--frames", "4:"}) == 0);
    CHECK(!fs::exists(studio.folder / "two jobs/f003.PNG"));
    REQUIRE(studio.animate({"-o", "two jobs/f%03d.PNG", "--frames", "0:4", "--threads", "1"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"done\": 4, \"kept\": 0"));
    for (const std::string frame : {"0", "3", "4", "5"}) {
        CHECK(studio.folder.read("one/" + frame + ".png") == studio.folder.read("two jobs/f00" + frame + ".PNG"));
    }
    CHECK(studio.folder.read("one/0.png") != studio.folder.read("one/5.png"));
    CHECK(!fs::exists(studio.folder / "one/6.png"));
}

TEST_CASE("a second run renders only the frames that are missing, damaged or out of date") {
    Studio studio;
    REQUIRE(studio.animate({"-o", "%d.png"}) == 0);
    const std::string whole = studio.folder.read("2.png");
    studio.folder.write("2.png", whole.substr(0, whole.size() - 20));
    fs::remove(studio.folder / "4.png");
    REQUIRE(studio.animate({"-o", "%d.png"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"done\": 6, \"kept\": 4"));
    CHECK(studio.folder.read("2.png") == whole);

    studio.folder.write("animation.toml", std::string(kAnimation) + "look.exposure = 1");
    REQUIRE(studio.animate({"-o", "%d.png"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"kept\": 1"));
    REQUIRE(studio.animate({"-o", "%d.png", "--samples", "12345"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"kept\": 0"));
}

TEST_CASE("an interrupted animation keeps its frames, and goes on from them") {
    Studio studio;
    const Words flags{"-o", "%d.png", "--fps", "200", "--time", "0.2"};
    Process process(studio.command(flags), {}, studio.folder.path());
    REQUIRE(eventually([&] { return fs::exists(studio.folder / "1.png"); }));
    process.signal(SIGINT);
    CHECK(process.wait() == 130);
    CHECK_THAT(process.errors(), ContainsSubstring("goes on"));
    Words again = flags;
    again.insert(again.end(), {"--frames", ":2"});
    REQUIRE(studio.animate(again) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"done\": 2, \"kept\": 2"));
}

TEST_CASE("ffmpeg makes each kind of video, under any name, and nothing else stays") {
    Studio studio;
    const std::string name = std::string("-a: $(b) %d é") + GENERATE(".mp4", ".webm", ".GIF");
    REQUIRE(studio.animate({"--output=" + name}) == 0);
    CHECK(studio.folder.names() == Words{name, "animation.toml"});
    Process probe({"ffprobe", "-v", "error", "-count_frames", "-show_entries", "stream=nb_read_frames", "-of", "csv",
                   (studio.folder / name).string()});
    REQUIRE(probe.wait() == 0);
    CHECK_THAT(probe.output(), ContainsSubstring("stream,6"));
}

TEST_CASE("a GIF of over 50 frames a second drops frames, and keeps its length") {
    Studio studio;
    REQUIRE(studio.animate({"-o", "video.gif", "--fps", "100"}) == 0);
    Process probe({"ffprobe", "-v", "error", "-min_delay", "0", "-show_entries", "packet=duration", "-of", "csv=p=0",
                   (studio.folder / "video.gif").string()});
    REQUIRE(probe.wait() == 0);
    std::istringstream delays(probe.output());
    int frames = 0;
    for (int delay = 0; delays >> delay; ++frames) CHECK(delay == 2);
    const std::size_t count = studio.output.find("\"frames\": ");
    CHECK(std::abs(2 * frames - std::stoi(studio.output.substr(count + 10))) <= 2);
}

TEST_CASE("a missing or dying ffmpeg is named, and costs neither frames nor the older animation") {
    Studio studio;
    const TempFolder programs;
    studio.folder.write("video.mp4", "older");
    studio.environment = {"PATH=" + programs.path().string()};
    CHECK(studio.animate({"-o", "video.mp4"}) == 1);
    CHECK_THAT(studio.errors, ContainsSubstring("needs ffmpeg"));

    fs::permissions(programs.write("ffmpeg", "#!/bin/sh\necho no encoder >&2\nexit 3\n"), fs::perms::owner_all);
    CHECK(studio.animate({"-o", "video.mp4"}) == 1);
    CHECK_THAT(studio.errors, ContainsSubstring("ffmpeg exited with status 3 (no encoder)"));
    CHECK_THAT(studio.errors, ContainsSubstring("video.mp4.frames"));
    CHECK(studio.folder.read("video.mp4") == "older");

    studio.environment = {};
    CHECK(studio.animate({"-o", "video.mp4"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring(R"("kept": )") && !ContainsSubstring(R"("kept": 0)"));
}

TEST_CASE("bad outputs and ranges are refused before any work") {
    const auto [flags, message] = GENERATE(table<Words, std::string>({
        {{"-o", "video.avi"}, "frames/%04d.png"},
        {{"-o", "frame.png"}, "frames/%04d.png"},
        {{"-o", "%s.png"}, "frames/%04d.png"},
        {{"-o", "%099999999999d.png"}, "frames/%04d.png"},
        {{"-o", "animation.toml/%d.png"}, "cannot make the folder"},
        {{"-o", "%d.png", "--frames", "3"}, "--frames takes A:B"},
        {{"-o", "%d.png", "--frames", "6:9"}, "0:6"},
        {{"-o", "%d.png", "--frames", "2:2"}, "holds no frame"},
        {{"-o", "%d.png", "--set", "view.span=1e-15"}, "keyframe 1"},
    }));
    Studio studio;
    CHECK(studio.animate(flags) == 2);
    CHECK_THAT(studio.errors, ContainsSubstring(message));
    CHECK(studio.folder.names() == Words{"animation.toml"});
}

}  // namespace
}  // namespace buddhabrot
