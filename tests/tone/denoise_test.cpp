#include "tone/denoise.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>

#include "support/catch.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {
namespace {

using Pattern = std::function<double(int, int)>;

constexpr Size kSize{256, 192};

Density drawn(const Pattern& pattern, Size size = kSize) {
    Density density(size, 1);
    auto value = density.values.begin();
    for (int row = 0; row < size.height; ++row) {
        for (int column = 0; column < size.width; ++column) *value++ = static_cast<float>(pattern(column, row));
    }
    return density;
}

// From two halves of even deposits, of which a density of 1 gets `deposits` in a pixel.
Estimate exposed(const Density& truth, double deposits, unsigned seed = 1) {
    Estimate estimate{truth, deposits};
    estimate.error = truth;
    std::mt19937 random(seed);
    for (std::size_t i = 0; i < truth.values.size(); ++i) {
        if (truth.values[i] == 0) continue;
        std::poisson_distribution<long> half(std::abs(truth.values[i]) * deposits / 2);
        const double unit = std::copysign(1 / deposits, truth.values[i]);
        const double first = unit * static_cast<double>(half(random));
        const double second = unit * static_cast<double>(half(random));
        estimate.density.values[i] = static_cast<float>(first + second);
        estimate.error.values[i] = static_cast<float>(first - second);
    }
    estimate.noise = measure_noise(estimate.density, estimate.error);
    return estimate;
}

Density cleaned(Estimate estimate, double strength = 1) {
    denoise(estimate, strength);
    return std::move(estimate.density);
}

double rms_difference(const Density& a, const Density& b) {
    double sum = 0;
    for (std::size_t i = 0; i < a.values.size(); ++i) sum += std::pow(a.values[i] - b.values[i], 2);
    return std::sqrt(sum / static_cast<double>(a.values.size()));
}

double block_mean(const Density& density, int left, int top, Size block) {
    double sum = 0;
    for (int row = top; row < top + block.height; ++row) {
        for (int column = left; column < left + block.width; ++column) sum += density.at(0, row, column);
    }
    return sum / static_cast<double>(block.pixels());
}

// A slope of haze, a disc with a sharp edge, and a glow.
double landscape(int x, int y) {
    return 1 + x / 256.0 + (std::hypot(x - 80, y - 90) < 40 ? 1 : 0) +
           3 * std::exp(-std::pow(std::hypot(x - 190, y - 60) / 15, 2));
}

// The same with filaments and stars of one pixel.
double starry(int x, int y) {
    return landscape(x, y) + (x % 37 == 5 || x == y ? 0.5 : 0) + (x % 23 == 11 && y % 29 == 7 ? 2 : 0);
}

TEST_CASE("denoising comes as close to the truth as 30 times the samples, and 15 with only the noise figure") {
    const Density truth = drawn(landscape);
    Estimate estimate = exposed(truth, GENERATE(2, 20));
    const double raw = rms_difference(estimate.density, truth);
    CHECK(rms_difference(cleaned(estimate), truth) < raw / std::sqrt(30));
    estimate.error = {};
    CHECK(rms_difference(cleaned(estimate), truth) < raw / std::sqrt(15));
}

TEST_CASE("denoising keeps the mean of each large block") {
    const Estimate estimate = exposed(drawn(starry), GENERATE(2, 20, 2000));
    const Density clean = cleaned(estimate);
    constexpr Size kBlock{64, 64};
    for (int top = 0; top < kSize.height; top += kBlock.height) {
        for (int left = 0; left < kSize.width; left += kBlock.width) {
            CHECK(block_mean(clean, left, top, kBlock) ==
                  Approx(block_mean(estimate.density, left, top, kBlock)).epsilon(0.01));
        }
    }
    CHECK(block_mean(clean, 0, 0, kSize) == Approx(block_mean(estimate.density, 0, 0, kSize)).epsilon(0.001));
}

TEST_CASE("a converged picture keeps every filament and star") {
    const Density truth = drawn(starry);
    Estimate estimate = exposed(truth, 1e6);
    if (GENERATE(false, true)) estimate.error = {};
    const Density clean = cleaned(estimate);
    double worst = 0;
    for (std::size_t i = 0; i < truth.values.size(); ++i)
        worst = std::max<double>(worst, std::abs(clean.values[i] / truth.values[i] - 1));
    CHECK(worst < 0.01);
    CHECK(cleaned(estimate, 0).values == estimate.density.values);
}

TEST_CASE("a speck in one half goes and leaves no ring, and a star in both halves stays") {
    Estimate estimate = exposed(drawn([](int, int) { return 1; }), 100);
    estimate.density.row(0, 50)[60] += 100;
    estimate.error.row(0, 50)[60] += 100;
    estimate.density.row(0, 140)[200] += 100;
    Density clean = cleaned(estimate);
    CHECK(clean.at(0, 140, 200) == Approx(101).epsilon(0.03));
    for (int row = 136; row <= 144; ++row) std::ranges::fill(clean.row(0, row).subspan(196, 9), 1.0F);
    // Three times the grain of one raw pixel.
    CHECK(std::ranges::max(clean.values) < 1.3);
    CHECK(std::ranges::min(clean.values) > 0.7);
    CHECK(clean.at(0, 50, 60) < 1.15);
}

TEST_CASE("thin lines of either sign stay thin, and the dark between them stays dark") {
    const Density truth = drawn([](int x, int y) { return y == 40 + x / 4 ? 10 : y == 150 ? -10 : 0; });
    const Density clean = cleaned(exposed(truth, 5));
    CHECK(block_mean(clean, 0, 150, {kSize.width, 1}) == Approx(-10).epsilon(0.05));
    double on_line = 0;
    double elsewhere = 0;
    for (std::size_t i = 0; i < truth.values.size(); ++i)
        (truth.values[i] != 0 ? on_line : elsewhere) += std::abs(clean.values[i]);
    CHECK(on_line == Approx(2 * 10 * kSize.width).epsilon(0.05));
    CHECK(elsewhere < 0.05 * on_line);
}

TEST_CASE("empty space stays empty, so the levels still find the haze") {
    const Estimate estimate =
        exposed(drawn([](int x, int y) { return std::hypot(x - 128, y - 96) < 90 ? landscape(x, y) : 0; }), 300);
    const Density clean = cleaned(estimate);
    CHECK(clean.at(0, 5, 5) == 0);
    CHECK(measure_levels(clean, Scene{})[0].range[0] ==
          Approx(measure_levels(estimate.density, Scene{})[0].range[0]).epsilon(0.05));
}

TEST_CASE("a fifth more samples change the denoised picture far less than the raw one") {
    const Density truth = drawn(landscape);
    const Estimate earlier = exposed(truth, 10);
    Estimate later = earlier;
    merge_into(later, exposed(truth, 2, 2));
    CHECK(rms_difference(cleaned(later), cleaned(earlier)) < rms_difference(later.density, earlier.density) / 5);
}

TEST_CASE("a poster's tiles leave no seams") {
    constexpr Size kPoster{2100, 2080};
    std::minstd_rand random(1);
    Estimate estimate{Density(kPoster, 1), 1, {0.29}};
    for (float& value : estimate.density.values) value = 0.5F + static_cast<float>(random()) / 0x1p31F;
    const Density clean = cleaned(std::move(estimate));
    const auto step_into = [&](int line) {
        double sum = 0;
        for (int along = 0; along < kPoster.height; ++along) {
            sum += std::abs(clean.at(0, along, line) - clean.at(0, along, line - 1)) +
                   std::abs(clean.at(0, line, along) - clean.at(0, line - 1, along));
        }
        return sum / (2 * kPoster.height);
    };
    CHECK(step_into(512) < 0.002);
    for (const int seam : {1088, 2048}) CHECK(step_into(seam) < 1.5 * step_into(512));
    CHECK(block_mean(clean, 2048, 2048, {52, 2}) == Approx(1).epsilon(0.05));
}

TEST_CASE("denoising takes any shape and scale, and an empty layer stays empty") {
    const Size size = GENERATE(Size{1, 1}, Size{2, 3}, Size{700, 1}, Size{1, 700}, Size{33, 17});
    const Estimate plain = exposed(drawn([](int, int) { return 1; }, size), 400);
    const Density expected = cleaned(plain);
    CHECK(block_mean(expected, 0, 0, size) == Approx(block_mean(plain.density, 0, 0, size)).epsilon(0.01));
    for (const float scale : {0x1p-80F, 0x1p100F, 0.0F}) {
        Estimate scaled = plain;
        Density scaled_expected = expected;
        for (Density* image : {&scaled.density, &scaled.error, &scaled_expected}) {
            for (float& value : image->values) value *= scale;
        }
        CHECK(cleaned(scaled).values == scaled_expected.values);
    }
}

}  // namespace
}  // namespace buddhabrot
