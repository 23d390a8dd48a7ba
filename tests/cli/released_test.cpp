// Files that released versions of the program wrote, each named for its commit.
#include "animation/animation_file.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"

using namespace buddhabrot;

namespace {

const std::string kWithVersion3 = BUDDHABROT_SOURCE_FOLDER "/tests/io/released/5788ffa";
const std::string kWithPrints = BUDDHABROT_SOURCE_FOLDER "/tests/io/released/e6e1f92";

// It named its work after the output's absolute path, and this one is the same in any folder.
const std::string kOutputHere = " --json -o /proc/self/cwd/";

struct LeftByE6e1f92 : Workplace {
    LeftByE6e1f92() {
        copy(kWithPrints + "-unfinished", path(),
             std::filesystem::copy_options::recursive | std::filesystem::copy_options::overwrite_existing);
    }
};

}  // namespace

TEST_CASE("the scene, pictures and checkpoint of 5788ffa open as the same scene, and its animation too") {
    const Scene scene = load_scene(kWithVersion3 + ".toml");
    CHECK(scene.subject.fractal.is_typed());
    CHECK(scene.subject.size == Size{40, 30});
    CHECK(scene.subject.layers.at(2).last_step == 90);
    CHECK(scene.look.gamma == 0.7);
    for (const char* extension : {".png", ".exr", ".ckpt"}) CHECK(load_scene(kWithVersion3 + extension) == scene);

    const Animation animation = load_animation(kWithVersion3 + "-animation.toml");
    REQUIRE(animation.keyframes.size() == 2);
    CHECK(animation.keyframes[1].scene.subject.view.span == 3e-9);
    CHECK(animation.keyframes[1].scene.subject.layers.at(1).max_iterations == 12'000);
}

TEST_CASE("a checkpoint of 5788ffa holds the density that is rendered today, and is continued") {
    const Workplace place;
    for (const char* extension : {".ckpt", ".toml"}) std::filesystem::copy(kWithVersion3 + extension, place.path());
    const Rendering old = read_checkpoint(place / "5788ffa.ckpt");
    REQUIRE(place.run("render 5788ffa.toml --samples 5e5 --seed 2 -o new.ckpt").status == 0);
    CHECK(mean_of(read_checkpoint(place / "new.ckpt")) == Approx(mean_of(old)).epsilon(0.03));
    CHECK(place.run("render --checkpoint 5788ffa.ckpt --samples 1e4 --json")["samples"] ==
          static_cast<double>(old.estimate.samples) + 1e4);
}

TEST_CASE("the pictures of e6e1f92 open as its scene") {
    const Scene scene = load_scene(kWithPrints + ".toml");
    CHECK(scene.look.gamma == 0.7);
    for (const char* extension : {".png", ".tif", ".jpg"}) CHECK(load_scene(kWithPrints + extension) == scene);
}

TEST_CASE("the renders that e6e1f92 left unfinished are taken up by their commands, and by no others") {
    const LeftByE6e1f92 place;
    const std::string left = "unfinished-render-e462a8f0.ckpt";
    const auto saved = static_cast<double>(read_checkpoint(place / left).estimate.samples);
    CHECK(place.run("render scene.toml --samples 1e4" + kOutputHere + "render.png")["samples"] == 1e4);
    CHECK(place.run("render scene.toml --samples 3e7" + kOutputHere + "render.png")["new_samples"] == 3e7 - saved);
    CHECK_FALSE(place.has(left));

    const Outcome julia = place.run("render julia.toml --time 2 --seed 7" + kOutputHere + "julia.png");
    CHECK(julia["samples"] > julia["new_samples"]);
}

TEST_CASE("the print that e6e1f92 left unfinished is taken up, with the look that it began with") {
    const LeftByE6e1f92 place;
    const Outcome outcome = place.run("render scene.toml --samples 3e7 --parts 8" + kOutputHere + "print.tif");
    CHECK_THAT(outcome.errors, ContainsSubstring("left 1 of 4 parts"));
    CHECK(load_scene(place / "print.tif") == load_scene(kWithPrints + ".tif"));
    CHECK_FALSE(place.has("unfinished-print-2653ce3a.parts"));
}

TEST_CASE("the frames that e6e1f92 left are kept, and the rest get their look") {
    const LeftByE6e1f92 place;
    CHECK(place.run("animate animation.toml -o video.mp4.frames/%06d.png --json")["kept"] == 3);
    CHECK(load_scene(place / "video.mp4.frames/000004.png").look ==
          load_scene(place / "video.mp4.frames/000000.png").look);
    CHECK(place.run("animate animation.toml -o video.mp4 --json")["kept"] == 5);
    CHECK_FALSE(place.has("video.mp4.frames"));
}
