#include "tone/develop.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <random>

#include "scene/spectrum.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "tone/tone.hpp"

namespace buddhabrot {
namespace {

using Rgb = std::array<double, 3>;

// Gray, linear and unrolled, with every layer's levels locked at 0 and 1.
Scene plain_scene(int layers = 1) {
    Scene scene;
    scene.subject.layers.resize(layers);
    scene.look.colormap = "gray";
    scene.look.curve = Curve::kLinear;
    scene.look.roll_off = 0;
    scene.look.filter = Filter::kBox;
    for (LayerLook& layer : scene.look.layers) layer.levels = {0, 1};
    return scene;
}

std::vector<std::uint16_t> develop_deep(const Density& density, const Scene& scene) {
    std::vector<std::uint16_t> rgb(3 * density.size.pixels());
    Developer(density, scene, measure_levels(density, scene)).rows(0, std::span(rgb));
    return rgb;
}

Rgb color_of(const Scene& scene, const std::vector<float>& layers) {
    Density density({1, 1}, static_cast<int>(layers.size()));
    density.values.assign(layers.begin(), layers.end());
    const auto rgb = develop_deep(density, scene);
    return {rgb[0] / 65535.0, rgb[1] / 65535.0, rgb[2] / 65535.0};
}

double linear(double srgb) {
    return srgb < 0.04045 ? srgb / 12.92 : std::pow((srgb + 0.055) / 1.055, 2.4);
}

auto about(double value) {
    return Approx(value).margin(1e-3);
}

TEST_CASE("the smooth filter grades a blinding edge, keeps a star white, and leaves the rest alone") {
    Scene scene = plain_scene();
    constexpr std::size_t kRow = 48;  // samples
    // A slope of 1 in 16, so that the edge covers ever more of row 4.
    Density density({16, 16}, 1);
    for (int column = 0; column < 16; ++column) {
        for (int row = 0; row < 4; ++row) density.row(0, row)[column] = 10;
        density.row(0, 4)[column] = 10 * static_cast<float>(column) / 16;
        density.row(0, 9)[column] = 0.4F;
    }
    density.row(0, 13)[8] = 100;
    const auto largest_step = [](const std::vector<std::uint16_t>& rgb) {
        int largest = 0;
        for (std::size_t pixel = 0; pixel < 7 * kRow / 3; ++pixel)
            largest = std::max(largest, pixel % 16 == 15 ? 0 : std::abs(rgb[3 * pixel + 3] - rgb[3 * pixel]));
        return largest / 65535.0;
    };
    const auto box = develop_deep(density, scene);
    scene.look.filter = Filter::kSmooth;
    const auto smooth = develop_deep(density, scene);
    CHECK(largest_step(smooth) < 0.6 * largest_step(box));
    CHECK(smooth[13 * kRow + kRow / 2] > 55'000);
    CHECK(std::equal(&box[7 * kRow], &box[12 * kRow], &smooth[7 * kRow]));
}

TEST_CASE("a glow is the same at any size, and in a part of the image") {
    Scene scene = plain_scene();
    scene.look.glow = 1;
    scene.look.glow_radius = 0.1;
    const auto lamp = [](int scale) {
        Density density({60 * scale, 40 * scale}, 1);
        for (int row = 10 * scale; row < 20 * scale; ++row)
            std::ranges::fill(density.row(0, row).subspan(10 * std::size_t{1} * scale, 10 * std::size_t{1} * scale), 1);
        return density;
    };
    const auto small = develop_deep(lamp(3), scene);
    const auto large = develop_deep(lamp(15), scene);
    const auto red = [](const auto& rgb, std::size_t width, int row, int column) {
        return rgb[3 * (row * width + column)];
    };
    CHECK(red(small, 180, 45, 66) > 15'000);
    CHECK(red(small, 180, 110, 170) < 500);

    // This part is dark, and has only the small image to tell of the lamp.
    Subject whole = scene.subject;
    whole.size = {900, 600};
    scene.subject = cropped(whole, {320, 200}, {200, 100});
    whole.size = {180, 120};
    const Density dark({200, 100}, 1);
    std::vector<std::uint16_t> part(3 * dark.size.pixels());
    Developer(dark, scene, {}, lamp(3), whole).rows(0, std::span(part));
    for (const int column : {66, 75, 90}) {
        const double expected = red(small, 180, 45, column);
        CHECK(red(large, 900, 227, 5 * column + 2) == Approx(expected).margin(600));
        CHECK(red(part, 200, 27, 5 * column + 2 - 320) == Approx(expected).margin(50));
    }
}

TEST_CASE("a spectrum gives each band its own colour, and no light for what its neighbour has") {
    Scene scene = plain_scene(6);
    scene.look.coloring = Coloring::kSpectrum;
    scene.look.colormap = kGradientName;
    scene.look.gradient = {{0.2, {1, 0, 0}}, {0.22, {0, 0, 0}}, {0.8, {0, 0, 0}}, {0.82, {0, 0, 1}}};
    const auto check = [&](const std::vector<float>& layers, const Rgb& expected) {
        for (int channel = 0; channel < 3; ++channel)
            CHECK(color_of(scene, layers)[channel] == about(expected[channel]));
    };
    scene.subject.layers = spectrum_layers(SpectrumKey::kEscapeTime, 5000, 1);
    check({0.5, 0.5, 0.5, 0.5, 0.5, 0.5}, {0.5, 0, 0});
    check({0, 0, 0.25, 0.25, 0.25, 1}, {0, 0, 0.75});
    scene.subject.layers = spectrum_layers(SpectrumKey::kStep, 5000, 1);
    check({0.5, 0.5, 0.5, 0.5, 0.5, 0.5}, {0.5, 0, 0});
    std::ranges::reverse(scene.subject.layers);
    check({0.5, 0.5, 0.5, 0.5, 0.5, 0.5}, {0, 0, 0.5});
    scene.subject.layers = spectrum_layers(SpectrumKey::kPeriod, 5000, 1);
    check({0.5, 0.5, 0.5, 0.5, 0.5, 0.5}, {0.5, 0, 0.5});
}

TEST_CASE("a spectrum's layers tell their key and are all different, at any limit") {
    const int limit = GENERATE(1, 7, 100, kMaxIterations);
    for (const auto key : {SpectrumKey::kEscapeTime, SpectrumKey::kStep, SpectrumKey::kPeriod}) {
        const std::vector<Layer> layers = spectrum_layers(key, limit, 1);
        CHECK(spectrum_key(layers) == key);
        CHECK(std::ranges::adjacent_find(layers) == layers.end());
    }
}

TEST_CASE("a layer's gamma is its own, and dark layers on white are ink") {
    Scene scene = plain_scene(2);
    scene.look.coloring = Coloring::kMix;
    scene.look.layers[0].color = {1, 0, 0};
    scene.look.layers[1].color = {0, 1, 0};
    scene.look.layers[1].gamma = 2;
    CHECK(color_of(scene, {0.25, 0.25})[0] == about(0.25));
    CHECK(color_of(scene, {0.25, 0.25})[1] == about(0.5));
    scene.look.background = {1, 1, 1};
    CHECK(color_of(scene, {0, 0})[2] == about(1));
    CHECK(color_of(scene, {0.25, 0})[2] == about(0.75));
    CHECK(color_of(scene, {1, 0})[2] == about(0));
}

TEST_CASE("each curve is its formula") {
    Scene scene = plain_scene();
    scene.look.compression = 20;
    const double x = GENERATE(0.0, 0.01, 0.3, 1.0);
    const double log = std::log1p(20 * x) / std::log1p(20);
    for (const auto& [curve, expected] :
         std::map<Curve, double>{{Curve::kLinear, x},
                                 {Curve::kPower, std::sqrt(x)},
                                 {Curve::kLog, log},
                                 {Curve::kLogSquared, log * log},
                                 {Curve::kAsinh, std::asinh(20 * x) / std::asinh(20)}}) {
        scene.look.curve = curve;
        CHECK(color_of(scene, {static_cast<float>(x)})[0] == about(expected));
    }
}

TEST_CASE("exposure, gain, gamma and the black and white points act as documented") {
    Scene scene = plain_scene();
    scene.look.black_point = 0.1;
    scene.look.white_point = 0.9;
    scene.look.exposure = -2;
    scene.look.layers[0].gain = 2;
    scene.look.gamma = 2;
    CHECK(color_of(scene, {0.5})[0] == about(0.5));
    CHECK(color_of(scene, {0.05F})[0] == 0);
}

TEST_CASE("equalisation spreads a lopsided picture evenly over the tones") {
    Density density({100, 100}, 1);
    for (int index = 0; index < 10'000; ++index) density.values[index] = std::exp(static_cast<float>(index) / 1000);
    Scene scene = plain_scene();
    unlock_levels(scene.look);
    scene.look.curve = Curve::kEqualize;
    const auto rgb = develop_deep(density, scene);
    for (const std::size_t index : {2000, 5000, 9000}) {
        CHECK(rgb[3 * index] / 65535.0 == Approx((static_cast<double>(index) - 500) / 9500).margin(0.01));
    }
}

TEST_CASE("colormaps are within 2/255 of Matplotlib's, and reverse") {
    // matplotlib.colormaps[name] at 0, 0.2, 0.6 and 1.
    const std::map<std::string, std::array<double, 12>> expected{
        {"gray", {0.0, 0.0, 0.0, 51.0, 51.0, 51.0, 153.0, 153.0, 153.0, 255.0, 255.0, 255.0}},
        {"cubehelix", {0.0, 0.0, 0.0, 21.9, 60.8, 77.9, 207.7, 126.3, 146.7, 255.0, 255.0, 255.0}},
        {"inferno", {0.4, 0.1, 3.5, 65.8, 9.8, 103.7, 220.6, 80.8, 57.6, 252.0, 254.6, 164.5}},
        {"magma", {0.4, 0.1, 3.5, 59.2, 15.3, 111.6, 221.5, 73.4, 104.4, 251.7, 252.8, 191.1}},
        {"viridis", {68.1, 1.2, 84.0, 64.8, 67.6, 135.1, 34.3, 168.0, 132.0, 253.3, 231.1, 36.7}},
        {"twilight", {225.9, 216.8, 226.4, 109.1, 144.1, 191.6, 100.0, 24.7, 75.5, 225.9, 216.8, 225.9}},
        {"afmhot", {0.0, 0.0, 0.0, 102.0, 0.0, 0.0, 255.0, 178.5, 51.0, 255.0, 255.0, 255.0}},
        {"nipy_spectral", {0.0, 0.0, 0.0, 0.0, 0.0, 221.0, 0.0, 255.0, 0.0, 204.0, 204.0, 204.0}},
        {"coolwarm", {58.6, 76.2, 192.2, 123.4, 158.6, 248.6, 241.6, 202.6, 182.8, 179.9, 4.0, 38.3}},
        {"PuBu", {255.0, 247.0, 251.0, 219.2, 217.8, 234.8, 66.4, 149.0, 195.0, 2.0, 56.0, 88.0}},
        {"winter", {0.0, 0.0, 255.0, 0.0, 51.0, 229.5, 0.0, 153.0, 178.5, 0.0, 255.0, 127.5}},
        {"gist_earth", {0.0, 0.0, 0.0, 34.0, 94.2, 123.8, 141.8, 171.9, 86.2, 253.0, 251.0, 251.0}},
        {"hsv", {255.0, 0.0, 0.0, 208.8, 255.0, 0.0, 0.0, 116.3, 255.0, 255.0, 0.0, 23.9}},
        {"bone", {0.0, 0.0, 0.0, 44.6, 44.6, 62.1, 133.9, 153.5, 165.7, 255.0, 255.0, 255.0}},
    };
    REQUIRE(expected.size() + 1 == kColormapNames.size());
    Scene scene = plain_scene();
    scene.look.reversed = GENERATE(false, true);
    for (const auto& [name, values] : expected) {
        scene.look.colormap = name;
        auto value = values.begin();
        for (const float x : {0.0F, 0.2F, 0.6F, 1.0F}) {
            INFO(name << " at " << x);
            for (const double channel : color_of(scene, {scene.look.reversed ? 1 - x : x})) {
                CHECK(255 * channel == Approx(*value++).margin(2));
            }
        }
    }
}

TEST_CASE("a gradient passes through its stops, in whatever order they are") {
    Look look;
    look.gradient = {{0.75, {0, 0, 1}}, {0.25, {1, 0, 0}}};
    const std::vector<glm::vec3> expected{{1, 0, 0}, {1, 0, 0}, {0.5, 0, 0.5}, {0, 0, 1}, {0, 0, 1}};
    CHECK(colormap_colors(kGradientName, look, 5) == expected);
}

TEST_CASE("layers add in linear light, and a hidden one adds nothing") {
    Scene scene = plain_scene(2);
    scene.look.coloring = Coloring::kMix;
    CHECK(linear(color_of(scene, {0.5, 0.4F})[0]) == about(linear(0.5) + linear(0.4)));
    scene.look.layers[1].visible = false;
    CHECK(color_of(scene, {0.5, 0.4F})[0] == about(0.5));
}

TEST_CASE("highlights roll off without a hue shift, and keep their order") {
    Scene scene = plain_scene();
    scene.look.coloring = Coloring::kMix;
    scene.look.roll_off = 0.3;
    scene.look.layers[0].color = {1, 0.6, 0.2};
    const auto hue = [](const Rgb& c) { return (linear(c[1]) - linear(c[2])) / (linear(c[0]) - linear(c[2])); };
    double previous_green = 0;
    for (const float density : {0.3F, 0.8F, 1.0F, 1.5F, 4.0F}) {
        const Rgb color = color_of(scene, {density});
        CHECK(hue(color) == about(hue(scene.look.layers[0].color)));
        CHECK(color[0] < 1);
        CHECK(color[1] > previous_green);
        previous_green = color[1];
    }
}

TEST_CASE("no saturation leaves the gray of the same luminance") {
    Scene scene = plain_scene();
    scene.look.coloring = Coloring::kMix;
    scene.look.layers[0].color = {0, 1, 0};
    scene.look.saturation = 0;
    for (const double channel : color_of(scene, {1})) CHECK(linear(channel) == about(0.7152));
}

TEST_CASE("by origin, the vector's angle is the hue and its length the brightness") {
    Scene scene = plain_scene(2);
    scene.subject.layers[0].weight = Weight::kCIm;
    scene.subject.layers[1].weight = Weight::kCRe;
    scene.look.coloring = Coloring::kOrigin;
    for (int third = 0; third < 3; ++third) {
        const float angle = 2.0944F * static_cast<float>(third);
        const Rgb color = color_of(scene, {0.6F * std::sin(angle), 0.6F * std::cos(angle)});
        CHECK(color[third] == about(0.6));
        CHECK(color[(third + 1) % 3] < 0.2);
        CHECK(color[(third + 2) % 3] < 0.2);
    }
    CHECK(color_of(scene, {0, 0}) == Rgb{0, 0, 0});
}

TEST_CASE("the tent filter spreads a pixel 1-2-1 each way") {
    Density density({5, 5}, 1);
    density.values[12] = 1;
    Scene scene = plain_scene();
    scene.look.filter = Filter::kTent;
    const auto rgb = develop_deep(density, scene);
    const std::array weights{0.0, 0.25, 0.5, 0.25, 0.0};
    for (std::size_t pixel = 0; pixel < 25; ++pixel) {
        CHECK(rgb[3 * pixel] / 65535.0 == about(weights[pixel / 5] * weights[pixel % 5]));
    }
}

TEST_CASE("dither keeps a tone between two steps, and leaves black and white alone") {
    Density density({64, 64}, 1);
    for (const float steps : {0.0F, 100.3F, 255.0F}) {
        std::ranges::fill(density.values, steps / 255);
        const auto rgb = develop(density, plain_scene());
        CHECK(std::accumulate(rgb.begin(), rgb.end(), 0.0) / static_cast<double>(rgb.size()) ==
              Approx(steps).margin(0.02));
        CHECK(std::ranges::min(rgb) == std::floor(steps));
        CHECK(std::ranges::max(rgb) == std::ceil(steps));
    }
}

TEST_CASE("a picture in bands is the picture in one piece") {
    Density density({50, 42}, 1);
    std::mt19937 random(1);
    for (float& value : density.values) value = std::uniform_real_distribution<float>()(random);
    Scene scene;
    scene.look.filter = Filter::kTent;
    scene.look.boundary = true;
    const Developer developer(density, scene, measure_levels(density, scene));
    std::vector<std::uint8_t> joined;
    std::vector<std::uint8_t> band(std::size_t{3} * 50 * 7);
    for (int row = 0; row < 42; row += 7) {
        developer.rows(row, std::span(band));
        joined.insert(joined.end(), band.begin(), band.end());
    }
    CHECK(joined == develop(density, scene));
}

TEST_CASE("nothing is black and the brightest is not, whatever the curve, colouring and scale") {
    Scene scene;
    scene.subject.layers.resize(2);
    scene.look.colormap = "gray";
    scene.look.coloring = GENERATE(Coloring::kColormap, Coloring::kMix, Coloring::kOrigin);
    scene.look.curve = GENERATE(Curve::kPower, Curve::kLogSquared, Curve::kAsinh, Curve::kEqualize);
    CHECK(color_of(scene, {0, 0}) == Rgb{0, 0, 0});
    for (const float scale : {1e-25F, -1.0F, 1e25F}) {
        Density density({3, 1}, 2);
        density.values = {0, scale, 2 * scale, 0, scale, 2 * scale};
        const auto rgb = develop(density, scene);
        CHECK(std::max({rgb[0], rgb[1], rgb[2]}) == 0);
        CHECK(std::max({rgb[6], rgb[7], rgb[8]}) > 200);
    }
}

}  // namespace
}  // namespace buddhabrot
