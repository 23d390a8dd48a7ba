#include <algorithm>
#include <cmath>
#include <csignal>
#include <numeric>

#include <cstring>
#include <sstream>
#include "animation/animation_file.hpp"
#include "animation/frame_renderer.hpp"
#include "scene/orbit.hpp"
#include "scene/presets.hpp"
#include "support/catch.hpp"
#include "support/process.hpp"
#include "tone/denoise.hpp"
#include "tone/develop.hpp"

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

using Pixels = std::vector<std::uint8_t>;

Observer unwatched;

template <class Sample = std::uint8_t>
std::vector<Sample> pixels_of(FrameRenderer& renderer, int frame) {
    const Pixels bytes = renderer.render(frame);
    std::vector<Sample> samples(bytes.size() / sizeof(Sample));
    std::memcpy(samples.data(), bytes.data(), bytes.size());
    return samples;
}

template <class Sample>
double brightness(const std::vector<Sample>& rgb) {
    return std::accumulate(rgb.begin(), rgb.end(), 0.0) / static_cast<double>(rgb.size());
}

double squared_error(const Pixels& pixels, const Pixels& truth) {
    return std::inner_product(pixels.begin(), pixels.end(), truth.begin(), 0.0, std::plus{},
                              [](int a, int b) { return (a - b) * (a - b); });
}

// A frame as `render` would show it, from its own samples and levels alone.
Pixels on_its_own(const Animation& animation, int frame, std::uint64_t samples, std::uint64_t seed = 0) {
    const Scene scene = moment_at(animation, frame / animation.fps).scene;
    Render render(scene.subject, {.seed = seed});
    render.run({.samples = samples});
    Estimate estimate = render.estimate();
    denoise(estimate, scene.look.denoise);
    return develop(estimate.density, scene, estimate.error);
}

// The RMS of each value's distance from the mean of its two neighbours.
double flicker(const std::vector<double>& values) {
    double sum = 0;
    for (std::size_t index = 1; index + 1 < values.size(); ++index)
        sum += std::pow(values[index] - (values[index - 1] + values[index + 1]) / 2, 2);
    return std::sqrt(sum / static_cast<double>(values.size() - 2));
}

// 30 frames, with this change to a small scene.
Animation small_animation(const std::string& change) {
    return parse_animation(R"(
        frame_samples = 100000
        image.size = [120, 90]
        [[layer]]
        max_iterations = 60
        [[keyframe]]
        time = 0
        [[keyframe]]
        time = 1
        easing = "linear"
    )" + change,
                           "small.toml");
}

TEST_CASE("frames flicker half as much as pictures that are made on their own, with or without shared samples") {
    const Animation animation = small_animation(GENERATE("view.span = 1.5", "fractal.power = 2.05"));
    FrameRenderer renderer(animation, {}, unwatched);
    std::vector<double> means;
    std::vector<double> own_means;
    for (int frame = 8; frame < 20; ++frame) {
        means.push_back(brightness(pixels_of(renderer, frame)));
        own_means.push_back(brightness(on_its_own(animation, frame, 100'000)));
    }
    CHECK(flicker(means) < flicker(own_means) / 2);
    CHECK(brightness(means) == Approx(brightness(own_means)).epsilon(0.05));
}

TEST_CASE("a frame of a zoom is closer to the truth than a picture with twice its samples") {
    const Animation animation = small_animation("view.span = 1.5\nview.rotation = 100");
    FrameRenderer renderer(animation, {}, unwatched);
    const Pixels truth = on_its_own(animation, 15, 5'000'000, 1);
    CHECK(squared_error(pixels_of(renderer, 15), truth) < squared_error(on_its_own(animation, 15, 200'000), truth));
}

TEST_CASE("a clean frame is not blurred by its neighbours") {
    Animation animation = small_animation("view.span = 1.5\nview.rotation = 100");
    animation.size = {40, 30};
    animation.budget.samples = 1'000'000;
    for (Keyframe& keyframe : animation.keyframes) keyframe.scene.look.layers[0].levels = {0, 10};
    FrameRenderer renderer(animation, {}, unwatched);
    const Pixels truth = on_its_own(animation, 15, 8'000'000, 1);
    CHECK(squared_error(pixels_of(renderer, 15), truth) <
          1.3 * squared_error(on_its_own(animation, 15, 1'000'000), truth));
}

TEST_CASE("the frames of a hold are one picture, wherever a job starts, and a cut leaves no trace in them") {
    Animation animation = small_animation("hold = 1\nview.span = 2.5\nfractal.power = 3");
    animation.keyframes[0].hold = 1;
    FrameRenderer renderer(animation, {}, unwatched);
    const Pixels first = pixels_of(renderer, 20);
    CHECK(pixels_of(renderer, 21) == first);
    CHECK(brightness(pixels_of(renderer, 29)) == Approx(brightness(first)).epsilon(0.01));
    FrameRenderer later(animation, {}, unwatched);
    CHECK(pixels_of(later, 23) == first);
}

TEST_CASE("a cross-fade mixes its two pictures in linear light") {
    Scene black = preset_scene("classic");
    black.look.layers[0].visible = false;
    Scene white = black;
    white.look.reversed = true;
    white.subject.view.span = 1;
    const Animation animation{.keyframes = {{0, black}, {1, white, 0, Easing::kLinear, Transition::kFade}},
                              .size = {16, 16},
                              .fps = 2,
                              .budget = {.samples = 1000}};
    FrameRenderer renderer(animation, {}, unwatched);
    CHECK(brightness(pixels_of(renderer, 1)) == 188);
    CHECK(brightness(pixels_of(renderer, 2)) == 255);
    FrameRenderer deep(animation, {}, unwatched, 16);
    CHECK(brightness(pixels_of<std::uint16_t>(deep, 1)) ==
          Approx(65535 * (1.055 * std::pow(0.5, 1 / 2.4) - 0.055)).margin(1));
}

TEST_CASE("the way back of a bounce is a copy of the way there") {
    Studio studio;
    // Frames that were sampled by the clock could not be alike.
    studio.folder.write(
        "animation.toml",
        "loop = 'bounce'\n" + replaced(std::string(kAnimation), "frame_samples = 20000", "frame_seconds = 0.02"));
    REQUIRE(studio.animate({"-o", "%d.png"}) == 0);
    for (int frame = 1; frame < 5; ++frame)
        CHECK((studio.folder.read(std::to_string(frame) + ".png") ==
               studio.folder.read(std::to_string(10 - frame) + ".png")));
    CHECK((studio.folder.read("4.png") != studio.folder.read("5.png")));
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

TEST_CASE("another seed keeps no frame, and a shorter animation leaves no tail") {
    Studio studio;
    REQUIRE(studio.animate({"-o", "%d.png"}) == 0);
    const std::string first = studio.folder.read("0.png");
    studio.folder.write("9.png", "a photo");
    REQUIRE(studio.animate({"-o", "%d.png", "--seed", "2", "--fps", "2"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"kept\": 0"));
    CHECK((studio.folder.read("0.png") != first));
    CHECK(studio.folder.names() == Words{"0.png", "1.png", "2.png", "9.png", "animation.toml"});
}

TEST_CASE("pictures that are not frames of ours are not replaced") {
    Studio studio;
    fs::copy(BUDDHABROT_SOURCE_FOLDER "/tests/io/released/e6e1f92.png", studio.folder / "IMG_0003.png");
    CHECK(studio.animate({"-o", "IMG_%04d.png"}) == 2);
    CHECK_THAT(studio.errors, ContainsSubstring("IMG_0003.png is not a frame"));
    CHECK(studio.folder.names() == Words{"IMG_0003.png", "animation.toml"});
}

TEST_CASE("a second job on the same video or pictures is refused") {
    Studio studio;
    const auto [output, frame] =
        GENERATE(table<std::string, std::string>({{"a.mp4", "a.mp4.frames/000000.png"}, {"%d.png", "0.png"}}));
    const Process first(studio.command({"-o", output, "--fps", "240", "--time", "0.2"}), {}, studio.folder.path());
    REQUIRE(eventually([&, frame = frame] { return fs::exists(studio.folder / frame); }));
    CHECK(studio.animate({"-o", output}) == 2);
    CHECK_THAT(studio.errors, ContainsSubstring("in use by another job"));
}

TEST_CASE("every frame is a picture, however short its time") {
    Animation animation = small_animation("fractal.a = [0.2, 0]");
    for (Keyframe& keyframe : animation.keyframes) set_formula(keyframe.scene.subject.fractal, "z^2 + c + a*conj(z)");
    animation.budget = {1e-6, {}, {}};
    FrameRenderer renderer(animation, {}, unwatched);
    for (int frame = 10; frame < 14; ++frame) {
        CHECK(brightness(pixels_of(renderer, frame)) ==
              Approx(brightness(on_its_own(animation, frame, 1'000'000))).epsilon(0.15));
    }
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

TEST_CASE("16 bits give a 10-bit video, and are not made from frames that were kept in 8") {
    Studio studio;
    const std::string name = GENERATE("video.mp4", "video.webm");
    REQUIRE(studio.animate({"-o", name + ".frames/%06d.png"}) == 0);
    REQUIRE(studio.animate({"-o", name, "--bit-depth", "16"}) == 0);
    CHECK_THAT(studio.output, ContainsSubstring("\"kept\": 0"));
    Process probe({"ffprobe", "-v", "error", "-show_entries", "stream=pix_fmt", (studio.folder / name).string()});
    REQUIRE(probe.wait() == 0);
    CHECK_THAT(probe.output(), ContainsSubstring("yuv420p10le"));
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

TEST_CASE("a video that ffmpeg leaves cut short, or fails on unseen, costs neither frames nor the older video") {
    Studio studio;
    const TempFolder programs;
    const std::string name = std::string("video") + GENERATE(".mp4", ".webm", ".gif");
    const std::string fault = GENERATE("truncate -s -1 \"$last\"", "truncate -s -300 \"$last\"", "exit 3");
    const std::string path = std::getenv("PATH");
    const std::string script = "#!/bin/sh\nPATH='" + path + "'\nffmpeg \"$@\" || exit\nfor last; do :; done\n" +
                               "case $last in *" + name.substr(name.find('.')) + ") " + fault + ";; esac\n";
    fs::permissions(programs.write("ffmpeg", script), fs::perms::owner_all);
    studio.folder.write(name, "older");
    Words command = studio.command({"-o", name});
    command.insert(command.begin(), {"env", "--ignore-signal=CHLD", "PATH=" + programs.path().string()});
    Process process(command, {}, studio.folder.path());
    CAPTURE(name, fault);
    CHECK(process.wait() == 1);
    CHECK((studio.folder.read(name) == "older"));
    CHECK(fs::exists(studio.folder / (name + ".frames/000005.png")));
}

TEST_CASE("bad outputs and ranges are refused before any work") {
    const auto [flags, message] = GENERATE(table<Words, std::string>({
        {{"-o", "video.avi"}, "frames/%04d.png"},
        {{"-o", "frame.png"}, "frames/%04d.png"},
        {{"-o", "%s.png"}, "frames/%04d.png"},
        {{"-o", "%099999999999d.png"}, "frames/%04d.png"},
        {{"-o", "animation.toml/%d.png"}, "cannot make the folder"},
        {{"-o", "video.gif", "--bit-depth", "16"}, "only 256 colours"},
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
