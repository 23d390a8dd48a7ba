// Files that released versions of the program wrote, each named for its commit.
#include "animation/animation_file.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"

using namespace buddhabrot;

namespace {

const std::string kWithVersion3 = BUDDHABROT_SOURCE_FOLDER "/tests/io/released/5788ffa";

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
