#include "tone/levels.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "support/catch.hpp"

namespace buddhabrot {
namespace {

// A Gaussian glow of height 1 on a flat haze, with a relative noise in every pixel.
Density glow(Size size, double haze = 0, double noise = 0) {
    Density density(size, 1);
    std::mt19937 random(5);
    std::normal_distribution<double> normal;
    auto value = density.values.begin();
    for (int row = 0; row < size.height; ++row) {
        for (int column = 0; column < size.width; ++column) {
            const double radius = std::hypot(column - size.width / 2.0, row - size.height / 2.0) / size.height;
            const double error = noise > 0 ? noise * normal(random) : 0;
            *value++ = static_cast<float>((haze + std::exp(-30 * radius * radius)) * (1 + error));
        }
    }
    return density;
}

Range range_of(const Density& density, double stretch = 1) {
    Scene scene;
    scene.look.stretch = stretch;
    return measure_levels(density, scene)[0].range;
}

TEST_CASE("levels put white just under the peak, at any size and shape of image") {
    const double white = range_of(glow({640, 360}))[1];
    CHECK(white > 0.9);
    CHECK(white < 1);
    for (const Size size : {Size{160, 90}, Size{1280, 720}, Size{360, 360}}) {
        CHECK(range_of(glow(size))[1] == Approx(white).epsilon(0.02));
    }
}

TEST_CASE("levels hold steady as the noise falls") {
    CHECK(range_of(glow({640, 360}, 0, 0.2))[1] == Approx(range_of(glow({640, 360}))[1]).epsilon(0.05));
}

TEST_CASE("levels ignore a few hot pixels") {
    Density density = glow({200, 120});
    const double white = range_of(density)[1];
    for (std::size_t hot = 1; hot <= 8; ++hot) density.values[hot * 2711] = 1e9;
    CHECK(range_of(density)[1] == Approx(white).epsilon(0.03));
}

TEST_CASE("black is at the haze, and a bare haze is not stretched into noise") {
    CHECK(range_of(glow({640, 360}))[0] < 1e-4);
    const Range hazy = range_of(glow({640, 360}, 1, 0.03));
    CHECK(hazy[0] == Approx(1).epsilon(0.05));
    CHECK(hazy[1] == Approx(2).epsilon(0.04));
    const Range bare = range_of(glow({640, 360}, 1000, 0.03), 0);
    CHECK(bare[1] - bare[0] > 10 * 0.03 * 1000);
}

TEST_CASE("a figure a tenth as bright as its haze fills the range, and flat haze is dim") {
    const Range faint = range_of(glow({640, 360}, 10));
    CHECK(faint[0] == Approx(10).epsilon(0.001));
    CHECK(faint[1] == Approx(11).epsilon(0.01));
    const auto [black, white] = range_of(glow({640, 360}, 1e4));
    CHECK((1e4 - black) / (white - black) == Approx(0.3).margin(0.05));
    CHECK(white - black > 0.05 * 1e4);
}

TEST_CASE("a blotch that only one half of the samples has is not stretched like a figure") {
    const Density density = glow({640, 360}, 10);
    const auto [black, white] = measure_levels(density, Scene{}, glow({640, 360}))[0].range;
    CHECK(white - black > 2);
    const Density grain = glow({640, 360}, 10, 0.1);
    Density error = grain;
    std::ranges::transform(grain.values, density.values, error.values.begin(), std::minus{});
    CHECK(measure_levels(density, Scene{}, error)[0].range == range_of(density));
}

TEST_CASE("a cloud far brighter than the haze stays faint while only one half of the samples has it") {
    const Density density = glow({640, 360}, 0.2);
    const auto [black, white] = measure_levels(density, Scene{}, glow({640, 360}))[0].range;
    CHECK((1.2 - black) / (white - black) < 0.35);
    CHECK((0.2 - black) / (white - black) > 0.03);
    CHECK(range_of(density)[1] < 1.2);
}

TEST_CASE("a flat layer stays darker beside a lively one, whose own range is unchanged") {
    const Density lively = glow({160, 90}, 0.1);
    Density both({160, 90}, 2);
    std::ranges::copy(lively.values, both.values.begin());
    std::ranges::fill(both.layer(1), 1.0F);
    Density flat({160, 90}, 1);
    std::ranges::fill(flat.values, 1.0F);
    Scene scene;
    scene.subject.layers.resize(2);
    const Levels levels = measure_levels(both, scene);
    CHECK(levels[0].range == range_of(lively));
    CHECK(levels[1].range[0] == 1);
    CHECK(levels[1].range[1] - 1 > 2 * (range_of(flat)[1] - 1));
}

TEST_CASE("empty, signed and thin layers get a finite range") {
    CHECK(range_of(Density{}) == Range{0, 1});
    CHECK(range_of(Density({30, 20}, 1)) == Range{0, 1});
    Density negative = glow({160, 90});
    const Range positive = range_of(negative);
    for (float& value : negative.values) value = -value;
    CHECK(range_of(negative) == positive);
    for (const Size size : {Size{1, 1}, Size{50'000, 1}, Size{1, 50'000}}) {
        Density thin(size, 1);
        std::ranges::fill(thin.values, 2.0F);
        const Range range = range_of(thin);
        CHECK(range[0] < 2);
        CHECK(range[1] >= 2);
    }
}

TEST_CASE("locked levels stay as the density changes") {
    Scene scene;
    const Levels first = measure_levels(glow({160, 90}), scene);
    const Levels later = measure_levels(glow({160, 90}, 5), scene);
    lock_levels(scene, first);
    CHECK(levels_locked(scene.look));
    CHECK(range_in_use(scene.look, later, 0) == first[0].range);
    unlock_levels(scene.look);
    CHECK(range_in_use(scene.look, later, 0) == later[0].range);
}

TEST_CASE("locked levels lock the equalisation too, and locking keeps it as it was") {
    Scene scene;
    const Levels first = measure_levels(glow({160, 90}), scene);
    const Levels later = measure_levels(glow({160, 90}, 5), scene);
    const bool has_quantiles = GENERATE(true, false);
    lock_levels(scene, first);
    if (!has_quantiles) scene.look.layers[0].quantiles.reset();
    for (const double share : {0.02, 0.1, 0.5, 0.9}) {
        const double density = std::lerp(first[0].range[0], first[0].range[1], share);
        const double tone = equalized(scene.look, later, 0, density);
        CHECK(tone == equalized(scene.look, first, 0, density));
        if (has_quantiles) CHECK(tone == Approx(first[0].share_below(density)).margin(0.01));
    }
}

TEST_CASE("locking and unlocking the levels reach every layer") {
    Scene scene;
    scene.subject.layers.resize(3);
    lock_levels(scene, {});
    CHECK(scene.look.layers[2].levels);
    unlock_levels(scene.look);
    CHECK(scene.look == Look{});
}

TEST_CASE("the histogram of a ramp is flat") {
    Density ramp({100, 100}, 1);
    std::iota(ramp.values.begin(), ramp.values.end(), 1.0F);
    Scene scene;
    scene.look.layers[0].levels = {0, 10'000};
    const auto shares =
        level_histogram(scene.look, measure_levels(ramp, scene), 0, std::array{0.0, 0.25, 0.5, 1.0, 2.0});
    const std::array expected{0.25, 0.25, 0.5, 0.0};
    REQUIRE(shares.size() == expected.size());
    for (std::size_t bin = 0; bin < shares.size(); ++bin) CHECK(shares[bin] == Approx(expected[bin]).margin(1e-3));
}

}  // namespace
}  // namespace buddhabrot
