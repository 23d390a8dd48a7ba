#include <png.h>

#include <cstring>

#include "animation/animation_file.hpp"
#include "cli/workplace.hpp"
#include "io/checkpoint.hpp"
#include "io/source.hpp"
#include "support/catch.hpp"

using namespace buddhabrot;

namespace {

// What the program at that commit wrote.
const std::string kReleased = BUDDHABROT_SOURCE_FOLDER "/tests/io/released/9a0f656";

// The RMS distance of a .npy file from the density 1.
double distance_from_flat(const std::string& npy) {
    constexpr std::size_t kHeader = 128;
    std::vector<float> values((npy.size() - kHeader) / sizeof(float));
    std::memcpy(values.data(), &npy[kHeader], npy.size() - kHeader);
    double sum = 0;
    for (const float value : values) sum += (value - 1) * (value - 1);
    return std::sqrt(sum / static_cast<double>(values.size()));
}

std::string pixel_data(const std::string& png) {
    png_image image{};
    image.version = PNG_IMAGE_VERSION;
    REQUIRE(png_image_begin_read_from_memory(&image, png.data(), png.size()) != 0);
    std::string pixels(PNG_IMAGE_SIZE(image), 0);
    REQUIRE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr) != 0);
    return pixels;
}

}  // namespace

TEST_CASE("pictures are denoised, and densities only with --denoised") {
    const Workplace place;
    const std::string render = "render flat.toml --size 64x64 --samples 4e5 --seed 1 --sampler reference --json ";
    const Outcome raw = place.run(render + "-o a.png -o a.npy -o a.exr -o a.ckpt");
    const Outcome clean = place.run(render + "--denoised -o b.png -o b.npy -o b.exr -o b.ckpt");
    CHECK(distance_from_flat(place.read("a.npy")) == Approx(raw["noise"]).epsilon(0.1));
    CHECK(distance_from_flat(place.read("b.npy")) < raw["noise"] / 10);
    CHECK(clean["noise"] == raw["noise"]);
    CHECK(place.read("a.exr") != place.read("b.exr"));
    CHECK(place.read("a.png") == place.read("b.png"));

    place.run("render b.ckpt -o c.npy -o c.png");
    CHECK(place.read("c.npy") == place.read("a.npy"));
    CHECK(place.read("c.png") == place.read("a.png"));
    const Outcome off = place.run("render b.ckpt --set look.denoise=0 --denoised -o d.npy -o d.png");
    CHECK_THAT(off.errors, ContainsSubstring("add --set look.denoise=1"));
    CHECK(place.read("d.npy") == place.read("a.npy"));
    CHECK(pixel_data(place.read("d.png")) != pixel_data(place.read("a.png")));
}

TEST_CASE("a denoised zoom has the same bits on any number of threads") {
    const Workplace place;
    const std::string render = "render zoom-rose --size 400x300 --samples 2e6 --seed 1 --denoised ";
    place.run(render + "-o a.npy --threads 1", {"env", "OMP_NUM_THREADS=1"});
    place.run(render + "-o b.npy --threads 3", {"env", "OMP_NUM_THREADS=3"});
    CHECK((place.read("a.npy") == place.read("b.npy")));
}

TEST_CASE("pictures and checkpoints from before denoising open with it off, and look as they did") {
    Scene scene = load_scene(kReleased + ".toml");
    CHECK(scene.look.denoise == 1);
    CHECK(load_animation(kReleased + "-animation.toml").keyframes.at(1).scene.look.denoise == 1);
    scene.look.denoise = scene.look.stretch = 0;
    for (const char* extension : {".png", ".exr", ".ckpt"}) CHECK(load_scene(kReleased + extension) == scene);

    const Workplace place;
    std::filesystem::copy(kReleased + ".ckpt", place / "old.ckpt");
    std::filesystem::copy(kReleased + ".png", place / "old.png");
    REQUIRE(place.run("render old.ckpt -o new.png").status == 0);
    const std::string then = pixel_data(place.read("old.png"));
    const std::string now = pixel_data(place.read("new.png"));
    REQUIRE((then.size() > 1000 && now.size() == then.size()));
    // The curves come from tables, so a value that lies between two levels can round the other way.
    std::size_t changed = 0;
    for (std::size_t i = 0; i < then.size(); ++i) {
        const int change = static_cast<unsigned char>(now[i]) - static_cast<unsigned char>(then[i]);
        REQUIRE(std::abs(change) <= 1);
        changed += change != 0 ? 1 : 0;
    }
    CHECK(changed <= then.size() / 1000);
}

TEST_CASE("a version 1 checkpoint merges with a new one and is continued, and its noise is kept") {
    const Workplace place;
    std::filesystem::copy(kReleased + ".ckpt", place / "old.ckpt");
    const Estimate old = read_checkpoint(place / "old.ckpt").estimate;
    REQUIRE(old.error.values.empty());
    std::filesystem::copy(kReleased + ".toml", place / "scene.toml");
    REQUIRE(place.run("render scene.toml --samples 1e6 --seed 2 -o new.ckpt").status == 0);
    // A zoom's own figure can also count an error of its whole light, which no error image shows.
    Rendering fresh = read_checkpoint(place / "new.ckpt");
    fresh.estimate.noise = measure_noise(fresh.estimate.density, fresh.estimate.error);
    write_checkpoint(place / "new.ckpt", fresh);
    REQUIRE(place.run("merge old.ckpt new.ckpt -o merged.ckpt").status == 0);
    REQUIRE(place.run("render old.ckpt --samples 1e6 --seed 2 -o continued.ckpt").status == 0);
    const Estimate merged = read_checkpoint(place / "merged.ckpt").estimate;
    const Estimate continued = read_checkpoint(place / "continued.ckpt").estimate;
    CHECK(merged.weight == Approx(continued.weight));
    for (int layer = 0; layer < 3; ++layer) {
        CHECK(measure_noise(merged.density, merged.error)[layer] == Approx(merged.noise[layer]).epsilon(0.15));
        const double grain = measure_noise(continued.density, continued.error)[layer];
        CHECK(grain == Approx(merged.noise[layer]).epsilon(0.15));
        CHECK(continued.noise[layer] >= 0.99 * grain);
    }
}
