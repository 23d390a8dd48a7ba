#include <algorithm>
#include <cstring>

#include "base/files.hpp"
#include "cli/workplace.hpp"
#include "io/source.hpp"
#include "scene/presets.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

namespace {}  // namespace

TEST_CASE("render writes the density, and reports its figures") {
    const Workplace place;
    for (const std::string sampler : {"fast", "reference"}) {
        const Outcome outcome = place.run(
            "render flat.toml -o a.npy --samples 4e6 --seed 18446744073709551615 --json --sampler " + sampler);
        REQUIRE(outcome.status == 0);
        CHECK(outcome.errors.empty());
        CHECK(outcome["samples"] == 4e6);
        CHECK(outcome["seconds"] > 0);
        CHECK(outcome["noise"] < 0.05);
        CHECK_THAT(outcome.output, ContainsSubstring("\"seed\": 18446744073709551615"));
        std::vector<float> values(256);
        const std::string bytes = place.read("a.npy");
        REQUIRE(bytes.size() == 128 + values.size() * sizeof(float));
        std::memcpy(values.data(), &bytes[128], values.size() * sizeof(float));
        CHECK(*std::min_element(values.begin(), values.end()) > 0.9);
        CHECK(*std::max_element(values.begin(), values.end()) < 1.1);
    }
}

TEST_CASE("the flag --look takes a name or a picture, leaves the subject alone, and lies under --set") {
    const Workplace place;
    REQUIRE(place.run("render zoom-rose --set layer.2.color=#123456 --look Jade --size 8x8 --samples 100 -o a.png")
                .status == 0);
    const Scene jade = load_scene(place / "a.png");
    CHECK(jade.subject.layers == preset_scene("zoom-rose").subject.layers);
    CHECK(jade.look.layers[0].color == hex_color(0xc8ffa0));
    CHECK(jade.look.layers[1].color == hex_color(0x123456));
    REQUIRE(place.run("render nebulabrot --look a.png -o b.toml").status == 0);
    CHECK(load_scene(place / "b.toml").look == jade.look);
    const Outcome unknown = place.run("render --look jdae -o c.toml");
    CHECK(unknown.status == 2);
    CHECK_THAT(unknown.errors, ContainsSubstring("jade, rose"));
}

TEST_CASE("the seed is fresh each run, and the one reported gives the same picture again") {
    const Workplace place;
    const std::string render = "render small.toml --samples 1e5 --json -o ";
    const auto seed = static_cast<std::uint64_t>(place.run(render + "a.npy")["seed"]);
    place.run(render + "b.npy");
    place.run(render + "c.npy --threads 3 --seed " + std::to_string(seed));
    CHECK((place.read("a.npy") != place.read("b.npy")));
    CHECK((place.read("a.npy") == place.read("c.npy")));
}

TEST_CASE("render stops at the first limit that it reaches") {
    const Workplace place;
    const std::string render = "render small.toml -o a.npy --json ";
    CHECK(place.run(render + "--time 1e6 --noise 5")["noise"] <= 0.05);
    CHECK(place.run(render + "--time 0.2 --samples 1e17")["seconds"] >= 0.19);
    CHECK(place.run(render + "--time 1e6 --noise 1e-9 --samples 1000")["samples"] == 1000);
    CHECK(place.run(render)["noise"] <= 0.02);
}

TEST_CASE("a picture carries the scene that the flags made") {
    const Workplace place;
    REQUIRE(place
                .run("render -o a.png -o a.exr Nebulabrot --size 30x20 --set view.span=0.5 --set layer.2.skip=4 "
                     "--bit-depth 16 --samples 1e4")
                .status == 0);
    Scene expected = preset_scene("nebulabrot");
    expected.subject.size = {30, 20};
    expected.subject.view.span = 0.5;
    expected.subject.layers[1].skip = 4;
    CHECK(load_scene(place / "a.png") == expected);
    CHECK(load_scene(place / "a.exr") == expected);
    constexpr std::size_t kBitDepthOffset = 24;
    CHECK(place.read("a.png")[kBitDepthOffset] == 16);
}

TEST_CASE("a link is a source, and lies under the flags") {
    const Workplace place;
    REQUIRE(place
                .run("render https://example.org/a/#preset=limit-20&view.span=0.5&look.exposure=2 -o a.png "
                     "--size 30x20 --set look.exposure=1 --samples 1e4")
                .status == 0);
    const Scene scene = load_scene(place / "a.png");
    CHECK(scene.subject.layers[0].max_iterations == 20);
    CHECK(scene.subject.view.span == 0.5);
    CHECK(scene.look.exposure == 1);
}

TEST_CASE("bad usage gets one line that names the cause, and status 2, before any sampling") {
    const Workplace place;
    std::filesystem::create_directory(place / "folder.png");
    place.write("typo.toml", "[view]\nspam = 1");
    const std::vector<std::string> before = place.names();
    // It would not end if it began.
    const std::string render = "render --samples 1e17 -o a.png ";
    const std::vector<std::pair<std::string, std::string>> cases{
        {"render", "-o FILE"},
        {"rendr", "did you mean render?"},
        {"--size 0x0", "--size"},
        {"merge -o a.png", "CHECKPOINT"},
        {"presets nebulabort", "did you mean nebulabrot?"},
        {render + "--tiem 3", "unknown flag --tiem; did you mean --time?"},
        {render + "--time", "--time"},
        {render + "--time -1", "--time must be"},
        {render + "--time nan", "--time must be"},
        {render + "--time 0,5", "decimals with a point"},
        {render + "--noise 0", "--noise must be"},
        {render + "--samples 1.5", "--samples must be"},
        {render + "--seed -1", "--seed must be"},
        {render + "--threads 0", "--threads must be"},
        {render + "--sampler best", "fast or reference"},
        {render + "--size 100", "WIDTHxHEIGHT"},
        {render + "--size 200000x200000", "of memory"},
        {render + "--set view.span=1e-18", "The least span"},
        {render + "--checkpoint a.txt", ".ckpt"},
        {render + "-o a.bmp", "a.bmp: the extension"},
        {render + "-o a.jpg --size 70000x2", "65500 pixels a side; a .tif"},
        {render + "--size 200000x200000", "to a .tif alone"},
        {render + "--parts 4", "--parts takes one .tif"},
        {render + "--dpi 0", "--dpi must be"},
        {render + "-o missing/a.png", "missing/a.png: its folder does not exist"},
        {render + "-o folder.png", "cannot write folder.png"},
        {render + "nebulabort", "did you mean nebulabrot?"},
        {render + "missing.toml", "cannot read missing.toml"},
        {render + "typo.toml", "typo.toml:2: unknown key view.spam; did you mean span?"},
        {render + "flat.toml small.toml", "too many: small.toml"},
        {render + "\033[2J", "\\x1b[2J"},
    };
    for (const auto& [arguments, cause] : cases) {
        INFO(arguments);
        const Outcome outcome = place.run(arguments);
        CHECK(outcome.status == 2);
        CHECK(outcome.output.empty());
        CHECK(std::count(outcome.errors.begin(), outcome.errors.end(), '\n') == 1);
        CHECK_THAT(outcome.errors, ContainsSubstring(cause));
    }
    CHECK(place.names() == before);
}

TEST_CASE("a size that does not fit in memory is refused with what it needs") {
    const Outcome outcome = Workplace().run("render -o a.png --size 16384x16384", {"prlimit", "--as=2000000000"});
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.errors, ContainsSubstring("GB of memory, and there is 2 GB"));
}

TEST_CASE("a scene that turns out empty is written, with a warning and status 0") {
    const Workplace place;
    for (const std::string change : {"layer.skip=100", "fractal.region=-1.05,-0.05,-0.95,0.05"}) {
        const Outcome outcome = place.run("render small.toml -o a.npy -o a.png --noise 1 --json --set " + change);
        CHECK(outcome.status == 0);
        CHECK(outcome["noise"] == 0);
        CHECK_THAT(outcome.errors, ContainsSubstring("warning: the picture is empty"));
        CHECK((place.read("a.npy").substr(128) == std::string(sizeof(float) * 48 * 32, '\0')));
    }
    CHECK_THAT(place.run("render small.toml -o a.npy --samples 1e5 --set layer.2.skip=5000").errors,
               ContainsSubstring("warning: layer 2 is empty: skip (5000)"));
}

TEST_CASE("a layer with no light yet is not clean, and gets no figure for its noise") {
    const Workplace place;
    // No orbit with a point that far out lasts this long, but the program cannot know.
    const std::string render =
        "render small.toml -o a.npy --noise 50 --time 1.3 --set view.center=1.2,1.2 --set view.span=0.5 --set "
        "layer.1.min_iterations=99 --set layer.1.last_step=1 ";
    const Outcome outcome = place.run(render + "--set layer.2.orbits=all --set layer.2.max_iterations=1 --json");
    CHECK(outcome["seconds"] > 1.2);
    CHECK(outcome["noise"] > 0);
    CHECK_THAT(outcome.output, ContainsSubstring("\"empty_layers\": [1]"));
    const Outcome dark = place.run(render + "--time 0.1");
    CHECK_THAT(dark.errors, ContainsSubstring("no light") && !ContainsSubstring("noise"));
}

TEST_CASE("presets lists every preset, and prints one as a scene file") {
    const Workplace place;
    const std::string list = '\n' + place.run("presets").output;
    for (const Preset& preset : presets()) CHECK_THAT(list, ContainsSubstring('\n' + std::string(preset.name) + ' '));
    CHECK(load_scene(place.write("copy.toml", place.run("presets nebulabrot").output)) == preset_scene("nebulabrot"));
}

TEST_CASE("sights lists them, writes the best, and says where a dive ends") {
    const Workplace place;
    CHECK_THAT(place.run("sights -o a.toml").output, ContainsSubstring("-1.7548776662466927"));
    const Outcome next = place.run("sights a.toml --json");
    CHECK(next["period"] > 3);
    CHECK_THAT(next.output, ContainsSubstring(R"("scene": "version = 1\n)"));
    Outcome outcome;
    for (int depth = 0; depth < 40 && outcome.status == 0; ++depth)
        outcome = place.run("sights a.toml --json -o a.toml");
    CHECK(outcome.output == "[]\n");
    CHECK_THAT(outcome.errors, ContainsSubstring("doubles"));
    check_refusal(place.run("sights tricorn"), "tricorn");
}

TEST_CASE("sights names a ghost with its step") {
    const Workplace place;
    const std::string view = "sights --set view.center=-1.217963,0.70835 --set view.span=1.6e-5";
    const Outcome ghost = place.run(view + " --json");
    CHECK(ghost["period"] == 64);
    CHECK(ghost["step"] == 22);
    CHECK_THAT(place.run(view).output, ContainsSubstring("ghost at step 22"));
}

TEST_CASE("a render that is only haze says so, with a command that writes the nearest sight") {
    const Workplace place;
    const std::string haze =
        "render small.toml --set view.center=-0.15,1.04 --set view.span=1e-8 --samples 3e6 --seed 1 -o a.npy -o a.png";
    CHECK_THAT(place.run(haze).errors,
               ContainsSubstring("only haze") && ContainsSubstring("sights a.png -o sight.toml"));
    CHECK(place.run("sights a.png -o sight.toml").status == 0);
    CHECK_THAT(place.run("render sight.toml --samples 2e5 -o a.png").errors, !ContainsSubstring("haze"));
    CHECK(place.run(haze + " --quiet").errors.empty());
}

TEST_CASE("animate dives to any scene, and writes the keyframes or the frames") {
    const Workplace place;
    REQUIRE(place.run("animate zoom-jade --dive -o dive.toml").status == 0);
    const std::string frames = " --frames 200:201 --size 32x18 --samples 1e4 -o ";
    REQUIRE(place.run("animate dive.toml" + frames + "a%d.png").status == 0);
    REQUIRE(place.run("animate zoom-jade --dive" + frames + "b%d.png").status == 0);
    CHECK((place.read("a200.png") == place.read("b200.png")));
}

TEST_CASE("bash completes commands, flags, presets, keys and files") {
    const Workplace place;
    const std::string script = R"(source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _buddhabrot "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}")";
    const auto complete = [&](const std::string& words) {
        return place.run(words, {"bash", "-c", script, BUDDHABROT_SOURCE_FOLDER "/assets/desktop/buddhabrot.bash"})
            .output;
    };
    CHECK(complete("mer") == "merge\n");
    CHECK(complete("render --samp") == "--samples --sampler\n");
    CHECK(complete("render --set view.sp") == "view.span=\n");
    CHECK(complete("animate --device g") == "gpu\n");
    CHECK(complete("render --seed s") == "\n");
    CHECK(complete("render -o small.") == "small.toml\n");
    CHECK_THAT(complete("render nebulab"), ContainsSubstring("nebulabrot"));
}
