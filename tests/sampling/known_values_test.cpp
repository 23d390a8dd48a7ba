// Densities that are known without any renderer.
#include <algorithm>
#include <complex>

#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

constexpr Axes kPlaneOfC{{{0, 0, 1, 0}, {0, 0, 0, 1}}};
constexpr Axes kBifurcationAxes{{{0, 0, 1, 0}, {1, 0, 0, 0}}};

// The largest relative error of a pixel against the mean of a function over it.
template <class Function>
double worst_error(const Subject& subject, const Density& density, Function expected_at) {
    constexpr int kPoints = 8;
    const Viewport viewport(subject.view, subject.size);
    double worst = 0;
    for (int row = 0; row < subject.size.height; ++row) {
        for (int column = 0; column < subject.size.width; ++column) {
            double expected = 0;
            for (int down = 0; down < kPoints; ++down) {
                for (int across = 0; across < kPoints; ++across) {
                    const auto [re, im] =
                        viewport.to_plane({column + (across + 0.5) / kPoints, row + (down + 0.5) / kPoints});
                    expected += expected_at(std::complex(re, im)) / (kPoints * kPoints);
                }
            }
            worst = std::max(worst, std::abs(density.at(0, row, column) / expected - 1));
        }
    }
    return worst;
}

// The rows of the bifurcation diagram that a real c keeps returning to.
std::vector<int> lit_rows(double c, int rows) {
    Subject subject{{}, {{c, 0}, 4.0 / rows, 0, kBifurcationAxes}, {1, rows}, {{21'000, Orbits::kBounded, 0, 20'000}}};
    subject.fractal.region = Box{c, 0, c, 0};
    const Density density = sampled(subject, 100).density;
    std::vector<int> lit;
    for (int row = 0; row < rows; ++row) {
        if (density.values[row] > 0) lit.push_back(row);
    }
    return lit;
}

TEST_CASE("one iteration gives the density 1") {
    const SamplerKind sampler = GENERATE(SamplerKind::kFast, SamplerKind::kReference);
    const Subject subject{{}, {{0.1, -0.2}, 2, 25}, {6, 5}, {{1, Orbits::kAll}}};
    const Density density = sampled(subject, 4'000'000, {sampler}).density;
    CHECK(worst_error(subject, density, [](auto) { return 1.0; }) < (sampler == SamplerKind::kFast ? 0.003 : 0.025));
}

TEST_CASE("two iterations give the density 1 + 2/|1 + 4z|") {
    const SamplerKind sampler = GENERATE(SamplerKind::kFast, SamplerKind::kReference);
    const Subject subject{{}, {{0.7, 0}, 1.5, 0}, {5, 5}, {{2, Orbits::kAll}}};
    const Density density = sampled(subject, 4'000'000, {sampler}).density;
    const auto expected = [](std::complex<double> z) { return 1 + 2 / std::abs(1.0 + 4.0 * z); };
    CHECK(worst_error(subject, density, expected) < (sampler == SamplerKind::kFast ? 0.005 : 0.025));
}

TEST_CASE("two iterations give that density at any zoom") {
    const double span = GENERATE(1e-2, 1e-5, 1e-9, 1e-12);
    const Subject subject{{}, {{-0.6, 0.3}, span, 10}, {4, 4}, {{2, Orbits::kAll}}};
    const auto expected = [](std::complex<double> z) { return 1 + 2 / std::abs(1.0 + 4.0 * z); };
    CHECK(worst_error(subject, sampled(subject, 1'000'000).density, expected) < 0.01);
}

TEST_CASE("limit cycles have their closed forms in the cardioid and in the period-2 disc") {
    Subject subject{{}, {}, {4, 4}, {{2000, Orbits::kCycle}}};
    // These lie in the cardioid and in the disc, and hold every c whose cycle is in view.
    subject.fractal.region = Box{-0.07, -0.02, 0.2, 0.24};
    subject.view = {{0.05, 0.1}, 0.2, 0};
    CHECK(worst_error(subject, sampled(subject, 300'000).density, [](Complex z) { return std::norm(1.0 - 2.0 * z); }) <
          0.02);
    subject.fractal.region = Box{-1.15, -0.15, -0.85, 0.15};
    subject.view = {{-1, 0.02}, 0.1, 0};
    CHECK(worst_error(subject, sampled(subject, 300'000).density, [](Complex z) { return std::norm(1.0 + 2.0 * z); }) <
          0.02);
}

TEST_CASE("typed formulas have the density of a brute force that knows no parser, also in a zoom") {
    struct Case {
        std::string text;
        std::string first;
        Complex (*step)(Complex z, Complex prev, Complex c);
        double span;
    };
    const auto phoenix = [](Complex z, Complex prev, Complex c) { return z * z + c + Complex(0.2, 0.1) * prev; };
    const Case each = GENERATE_COPY(
        Case{"c*sin(z)", "1", [](Complex z, Complex, Complex c) { return c * std::sin(z); }, 1},
        Case{"z^2 + c + (0.2 + 0.1i)prev", "1", phoenix, 1}, Case{"z^2 + c + (0.2 + 0.1i)prev", "1", phoenix, 0.05});
    Subject subject{{}, {{0.5, 0.5}, each.span, 0}, {1, 1}, {{30}}};
    set_formula(subject.fractal, each.text);
    subject.fractal.first = Expression(each.first, false);
    Random random(1);
    const int samples = each.span < 1 ? 6'000'000 : 300'000;
    double hits = 0;
    for (int sample = 0; sample < samples; ++sample) {
        const Complex c = random.in({-2, -2, 2, 2});
        Complex z = 1;
        Complex prev;
        for (int n = 1, own = 0; n <= 30; ++n) {
            prev = std::exchange(z, each.step(z, prev, c));
            if (std::norm(z) > 4) {
                hits += own;
                break;
            }
            own += std::max(std::abs(z.real() - 0.5), std::abs(z.imag() - 0.5)) < each.span / 2 ? 1 : 0;
        }
    }
    REQUIRE(hits > 500);
    CHECK(sampled(subject, 1'000'000).density.values[0] ==
          Approx(16 * hits / samples / (each.span * each.span)).epsilon(0.01 + 6 / std::sqrt(hits)));
}

TEST_CASE("bounded orbits on the plane of c fall toward the Mandelbrot set's area, 1.5066") {
    const auto area = [](int limit) {
        const Subject subject{{}, {{-0.5, 0}, 3, 0, kPlaneOfC}, {8, 8}, {{limit, Orbits::kBounded}}};
        return mean_of(sampled(subject, 1'600'000).density.layer(0)) * 9 / limit;
    };
    CHECK(area(100) > area(1000) + 0.02);
    CHECK(area(1000) > 1.5066);
    CHECK(area(30'000) == Approx(1.5066).margin(0.003));
}

// The orbit of 1 is 1, 2, 5, so it escapes at step 3 and plots two points.
TEST_CASE("a layer takes the escape times at both ends of its range, and none beyond") {
    const SamplerKind sampler = GENERATE(SamplerKind::kFast, SamplerKind::kReference);
    Subject subject{{}, {{0, 0}, 8, 0}, {1, 1}, {{3, {}, 3}, {9, {}, 4}, {2, {}, 0}}};
    subject.fractal.region = Box{1, 0, 1, 0};
    const Density density = sampled(subject, 1000, {sampler}).density;
    CHECK(density.values[0] == Approx(2 / 64.0).epsilon(0.01));
    CHECK(density.values[1] == 0);
    CHECK(density.values[2] == 0);
}

TEST_CASE("an orbit has escaped at its first step beyond a small radius, though it comes back") {
    Subject subject{{}, {{0, 0}, 4, 0}, {1, 1}, {{200}}};
    subject.fractal.escape_radius = 1.3;
    Random random(1);
    for (int tried = 0; tried < 20;) {
        const Complex c = random.in({-1.3, 0, 0.5, 1.2});
        Complex z;
        int time = 0;
        for (; time < 100 && std::abs(z) <= 1.3; ++time) z = z * z + c;
        if (time < 10 || time == 100 || std::abs(z * z + c) > 1.3) continue;
        ++tried;
        CAPTURE(c, time);
        subject.fractal.region = box_around(c, 0);
        CHECK(sampled(subject, 100).density.values[0] == Approx((time - 1) / 16.0).epsilon(0.01));
    }
}

// With one step on the plane of c, a pixel is the share of its area that is sampled.
TEST_CASE("edges only leaves out the cells that are all inside the set, and those that are all outside") {
    Subject subject{{}, {{0, 0}, 4, 0, kPlaneOfC}, {16, 16}, {{1, Orbits::kAll}}};
    subject.fractal.source = Source::kEdges;
    subject.fractal.edge_grid = 16;
    const Density density = sampled(subject, 200'000).density;
    // The cells whose lower left corners are −0.25, 0.25 and 1.
    CHECK(density.at(0, 7, 7) == 0);
    CHECK(density.at(0, 7, 9) == Approx(1).epsilon(0.05));
    CHECK(density.at(0, 7, 12) == 0);
}

TEST_CASE("the period doubles at -0.75, -1.25 and -1.3681, and period 3 opens at -1.75") {
    const auto period = [](double c) { return lit_rows(c, 4001).size(); };
    CHECK(period(-0.748) == 1);
    CHECK(period(-0.752) == 2);
    CHECK(period(-1.248) == 2);
    CHECK(period(-1.252) == 4);
    CHECK(period(-1.3671) == 4);
    CHECK(period(-1.3691) == 8);
    CHECK(period(-1.749) > 100);
    CHECK(period(-1.751) == 3);
}

TEST_CASE("the bifurcation diagram is the logistic map's") {
    constexpr int kRows = 1000;
    const double lambda = GENERATE(2.9, 3.2, 3.5, 3.84);
    std::vector<int> expected;
    double x = 0.5;
    for (int n = 0; n < 2000; ++n) {
        x = lambda * x * (1 - x);
        if (n > 1900) expected.push_back(static_cast<int>((2 + lambda * (2 * x - 1) / 2) / 4 * kRows));
    }
    std::sort(expected.begin(), expected.end());
    expected.erase(std::unique(expected.begin(), expected.end()), expected.end());
    CHECK(lit_rows(lambda * (2 - lambda) / 4, kRows) == expected);
}

}  // namespace
}  // namespace buddhabrot
