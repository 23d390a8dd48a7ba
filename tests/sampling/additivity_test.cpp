// Light adds: the density of a region of c is the sum of its parts'. A part that is cut closely around a source cannot
// miss it, so this shows, without brute force, whether a render of the whole plane has found that source.
#include <optional>

#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

// A small copy of the set of z^power + c. Its points are nucleus + scale · (the set's).
struct NestedCopy {
    Complex nucleus;
    Complex scale;
    std::vector<Complex> cycle;  // z₁ … z_p
    std::vector<double> gains;   // the size of the ghost at each, over the copy's

    int period() const { return static_cast<int>(cycle.size()); }
};

// By Newton's method. Unset if that ends at another period, or in a bulb.
std::optional<NestedCopy> copy_near(Complex c, int period, int power) {
    std::vector<Complex> cycle;
    std::vector<Complex> slopes;  // dzₙ / dc
    for (int round = 0; round < 25; ++round) {
        if (round > 0) c -= cycle.back() / slopes.back();
        cycle = {c};
        slopes = {1};
        while (std::ssize(cycle) < period) {
            slopes.push_back(1.0 * power * std::pow(cycle.back(), power - 1) * slopes.back() + 1.0);
            cycle.push_back(std::pow(cycle.back(), power) + c);
        }
    }
    std::vector<Complex> growths{1};  // dzₙ / dz₁
    double nearest = HUGE_VAL;
    for (int n = 0; n + 1 < period; ++n) {
        growths.push_back(1.0 * power * std::pow(cycle[n], power - 1) * growths.back());
        nearest = std::min(nearest, std::abs(cycle[n]));
    }
    const Complex julia_scale = std::pow(growths.back(), -1.0 / (power - 1));
    if (!(std::abs(cycle.back()) < 1e-9 && nearest > std::max(3 * std::abs(julia_scale), 1e-7))) return std::nullopt;
    NestedCopy copy{c, julia_scale / slopes.back(), cycle, {}};
    for (int n = 0; n < period; ++n)
        copy.gains.push_back(std::max(std::abs(slopes[n]), std::abs(growths[n] * slopes.back() / growths.back())));
    return copy;
}

NestedCopy random_copy(Random& random, int power) {
    for (;;) {
        const Complex c = random.in({-1.5, -1.2, 1, 1.2});
        if (const auto copy = copy_near(c, 3 + static_cast<int>(random.bits() % 3), power)) return *copy;
    }
}

struct LitView {
    Subject subject;
    Box source;
};

// A bright ghost of a copy inside a copy, at a step that no grid over the plane leads to.
LitView random_ghost(Random& random, int power) {
    for (;;) {
        const NestedCopy outer = random_copy(random, power);
        const NestedCopy inner = random_copy(random, power);
        const auto copy =
            copy_near(outer.nucleus + outer.scale * inner.nucleus, outer.period() * inner.period(), power);
        if (!copy || std::abs(copy->scale) > 3e-5) continue;
        const auto index = outer.period() + random.bits() % (copy->period() - outer.period());
        if (copy->gains[index] > 2.5) continue;
        const double size = std::abs(copy->scale);
        const Complex z = copy->cycle[index];
        Subject subject{
            {}, {{z.real(), z.imag()}, 4 * size * copy->gains[index], 0}, {24, 24}, {{50 * copy->period()}}};
        subject.fractal.power = power;
        subject.fractal.region = Box{-2, -2, 2, 2};
        return {subject, box_around(copy->nucleus, {4 * size, 4 * size})};
    }
}

std::vector<double> density_from(Subject subject, const Box& region, std::uint64_t samples, std::uint64_t seed = 0) {
    subject.fractal.region = region;
    const Density density = sampled(subject, samples, {.seed = seed}).density;
    return {density.values.begin(), density.values.end()};
}

// The haze is brighter than a ghost, and its blotches move the share by up to 0.3. A ghost that is missed has about 0.
constexpr double kShareMargin = 0.4;

// The factor with which `figure` best fits `picture`, beside a constant.
double share_of(const std::vector<double>& figure, const std::vector<double>& picture) {
    const double mean = mean_of(std::span(figure));
    double covariance = 0;
    double variance = 0;
    for (std::size_t i = 0; i < figure.size(); ++i) {
        covariance += (figure[i] - mean) * picture[i];
        variance += (figure[i] - mean) * (figure[i] - mean);
    }
    return covariance / variance;
}

TEST_CASE("a zoom holds the ghosts of nested copies, and is the sum of the parts around them") {
    enum Kind { kPlain, kCubic, kTyped, kTilted, kKinds };
    const int number = GENERATE(range(0, +kKinds));
    CAPTURE(number);
    Random random(number);
    auto [subject, source] = random_ghost(random, number % kKinds == kCubic ? 3 : 2);
    // The last term changes no orbit, and keeps the formula off the named one's kernels.
    if (number % kKinds == kTyped) set_formula(subject.fractal, "z^2 + c + 1e-100*z");
    if (number % kKinds == kTilted) {
        subject.view.axes = {{{1, 0, 0.3, 0}, {0, 1, 0, -0.3}}};
        subject.view.center[0] += 0.3 * middle_of(source).real();
        subject.view.center[1] -= 0.3 * middle_of(source).imag();
    }
    constexpr std::uint64_t kSamples = 24'000'000;
    const Box all = *subject.fractal.region;
    // The median of three, since now and then a render meets one long orbit that outshines all the rest.
    std::array<std::vector<double>, 3> wholes;
    for (std::size_t seed = 0; seed < wholes.size(); ++seed)
        wholes[seed] = density_from(subject, all, kSamples / 2, seed);
    std::ranges::sort(wholes, {}, [](const std::vector<double>& each) { return mean_of(std::span(each)); });
    const std::vector<double>& whole = wholes[1];
    const std::vector<double> ghost = density_from(subject, source, kSamples / 20);
    std::vector<double> rest = whole;
    for (const Box& part : {Box{all.re_min, all.im_min, source.re_min, source.im_max},
                            Box{source.re_min, all.im_min, all.re_max, source.im_min},
                            Box{source.re_max, source.im_min, all.re_max, all.im_max},
                            Box{all.re_min, source.im_max, source.re_max, all.im_max}}) {
        std::ranges::transform(rest, density_from(subject, part, kSamples / 2), rest.begin(), std::minus());
    }
    CHECK(share_of(ghost, rest) == Approx(1).margin(kShareMargin));
    CHECK(mean_of(std::span(rest)) == Approx(mean_of(std::span(ghost))).margin(0.15 * mean_of(std::span(whole))));
}

TEST_CASE("the first plan of any seed finds the ghost of a copy that lies three copies deep") {
    // The copy has period 64, and its orbit first reaches the view at step 22.
    const Subject subject{{}, {{-1.217963, 0.70835}, 1.6e-5, 0}, {12, 12}, {{50'000}}};
    const std::vector<double> ghost = density_from(subject, {-0.1528493, 1.0396932, -0.1528453, 1.0396972}, 200'000);
    // Of one seed's share. A ghost that is missed has about 0.
    constexpr double kDeviation = 0.17;
    std::vector<double> shares;
    for (std::uint64_t seed = 1; seed <= 8; ++seed) {
        shares.push_back(share_of(ghost, density_from(subject, {-2, -2, 2, 2}, 10'000'000, seed)));
        CHECK(shares.back() > 1 - 3.5 * kDeviation);
    }
    CHECK(mean_of(std::span(shares)) == Approx(1).margin(4 * kDeviation / std::sqrt(shares.size())));
}

TEST_CASE("the first samples hold a ghost, even if a hundred patches are larger than its own") {
    // The copy has period 196 and a size of 2e-9, and this is its ghost at step 30.
    const Box copy = box_around({-1.0263669812910774, -0.36084782989420494}, {8e-9, 8e-9});
    const Subject subject{{}, {{-0.10314879527493226, 0.3798757255155258}, 1.81e-8, 0}, {12, 12}, {{39'200}}};
    CHECK(share_of(density_from(subject, copy, 100'000), density_from(subject, {-2, -2, 2, 2}, 2'000'000, 1)) ==
          Approx(1).margin(kShareMargin));
}

}  // namespace
}  // namespace buddhabrot
