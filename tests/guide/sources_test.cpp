#include "guide/sources.hpp"

#include "scene/orbit.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

Subject square_view(Complex center, double span, const Layer& layer) {
    return {{}, {{center.real(), center.imag()}, span, 0}, {96, 96}, {layer}};
}

constexpr Point kMiddlePixel{48, 48};

// z₁ = c has the density 1, and z₂ = c² + c has 1 / |1 + 2c|² from each of its two roots.
TEST_CASE("two iterations have their light from z itself and from the roots of c² + c = z, by their derivatives") {
    const Complex z(0.3, 0.4);
    Subject subject = square_view(z, GENERATE(1e-8, 0.05), {2, Orbits::kAll});
    set_formula(subject.fractal, GENERATE("mandelbrot", "z*z + c + 1e-100*sin(z)"));
    const Complex root = std::sqrt(1.0 + 4.0 * z);
    const double total = 1 + 2 / std::norm(root);
    const std::vector<SourceRegion> sources = lighting_at(subject, kMiddlePixel, false).sources;
    REQUIRE(sources.size() == 3);
    CHECK(std::abs(sources[0].c - z) < subject.view.span / 16);
    CHECK(sources[0].step == 1);
    CHECK(sources[0].share == Approx(1 / total).margin(0.03));
    for (const SourceRegion& source : std::span(sources).subspan(1)) {
        CHECK(std::abs(source.c * source.c + source.c - z) < subject.view.span / 16);
        CHECK(source.step == 2);
        CHECK(source.share == Approx(1 / std::norm(root) / total).margin(0.03));
    }

    // Kept alone, a source still lights the whole image.
    subject.fractal.region = region_of(sources[1], subject);
    CHECK(has_one_source(subject));
    const Density density = sampled(subject, 400'000).density;
    double corner = 0;
    for (int pixel = 0; pixel < 64; ++pixel) corner += density.at(0, pixel / 8, pixel % 8) / 64.0;
    CHECK(corner == Approx(1 / std::norm(root)).epsilon(0.2));
}

TEST_CASE("a source has the share of a feature's light that a render of its region gives, for any formula and axes") {
    Subject subject = square_view({-0.6, 0.3}, 1, {100});
    const int kind = GENERATE(0, 1, 2);
    CAPTURE(kind);
    if (kind == 0) set_formula(subject.fractal, "z^2 + c + conj(z)^3/5");
    if (kind == 1) subject.view.axes = {{{0.8, 0, 0.6, 0}, {0, 0.6, 0.1, 0.8}}};
    if (kind == 2) subject.layers[0].orbits = Orbits::kBounded;
    const SourceRegion source = lighting_at(subject, kMiddlePixel, false).sources.at(0);
    subject.view.span *= kFeatureSide;
    subject.size = {1, 1};
    const double whole = sampled(subject, 1'000'000).density.values[0];
    subject.fractal.region = region_of(source, subject);
    CHECK(source.share > 0.1);
    CHECK(source.share == Approx(sampled(subject, 300'000).density.values[0] / whole).margin(0.05));
}

TEST_CASE("a ghost's strongest source is its copy, and not the brighter haze around it") {
    // The ghost has a twentieth of the light there, and about one set of samples in eight ranks it second.
    const auto names_the_copy = [](double span) {
        const Subject subject = square_view({-1.217963, 0.70835}, span, {50'000});
        const SourceRegion source = lighting_at(subject, kMiddlePixel, false).sources.at(0);
        CHECK((source.step == 22 || source.step == 1));
        return std::abs(source.c - Complex(-0.1528472914, 1.0396951925)) < 3e-6;
    };
    CHECK(std::ranges::any_of(std::array{1.6e-5, 1.61e-5, 1.62e-5}, names_the_copy));
}

TEST_CASE("where no orbit goes there are no sources") {
    const Lighting lighting = lighting_at(square_view({5, 5}, 0.1, {100}), kMiddlePixel, false);
    CHECK((lighting.sources.empty() && lighting.samples.empty()));
}

}  // namespace
}  // namespace buddhabrot
