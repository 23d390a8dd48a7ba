#include "tone/prior.hpp"

#include <cmath>
#include <random>

#include "scene/viewport.hpp"
#include "support/catch.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

using Light = std::function<double(Point)>;

const Subject kWide{{}, {{0, 0}, 1, 0}, {320, 240}, {Layer{1000}}};

// Ripples about 15 pixels apart on kWide, over a slope.
double ripples(Point at) {
    return 2 + at[0] + 0.5 * std::sin(100 * at[0]) * std::sin(80 * at[1]);
}

Density drawn_from(const Light& light, const Subject& subject) {
    Density density(subject.size, 1);
    const Viewport viewport(subject.view, subject.size);
    for (int row = 0; row < subject.size.height; ++row) {
        for (int x = 0; x < subject.size.width; ++x)
            density.row(0, row)[x] = static_cast<float>(light(viewport.to_plane({x + 0.5, row + 0.5})));
    }
    return density;
}

double distance_from(const Light& light, const Subject& subject, const Density& density) {
    const Density truth = drawn_from(light, subject);
    double squares = 0;
    for (std::size_t i = 0; i < truth.values.size(); ++i) squares += std::pow(density.values[i] - truth.values[i], 2);
    return std::sqrt(squares / static_cast<double>(truth.values.size()));
}

// Samples of a light with white noise of this size, and their denoised picture.
struct Shot {
    Shot(const Light& light, const Subject& subject, float noise)
        : evidence(noisy(drawn_from(light, subject), noise), {}, false), picture(picture_of(subject, evidence, 1)) {}

    static Estimate noisy(const Density& truth, float noise) {
        std::mt19937 random(std::bit_cast<std::uint32_t>(noise));
        std::normal_distribution<float> normal(0, noise);
        Estimate estimate{.density = truth, .error = truth};
        for (float& value : estimate.density.values) value += normal(random);
        for (float& error : estimate.error.values) error = normal(random);
        estimate.noise = measure_noise(estimate.density, estimate.error);
        return estimate;
    }

    Density over(const Shot& earlier) const {
        Picture blend = picture;
        blend_in(blend, earlier.picture, evidence, picture.subject);
        return blend.density;
    }

    Evidence evidence;
    Picture picture;
};

TEST_CASE("a resampled density is that of the new view") {
    for (const View& view : {View{{0.1, 0.05}, 0.6, 0}, View{{0, 0}, 0.7, 180}, View{{0.02, 0}, 0.5, 33}}) {
        Subject other = kWide;
        other.view = view;
        const Density moved = resampled(drawn_from(ripples, kWide), 0, pixel_mapping(other, kWide), other.size);
        CHECK(distance_from(ripples, other, moved) < 0.01);
    }
    const Density same = resampled(drawn_from(ripples, kWide), 0, pixel_mapping(kWide, kWide), kWide.size);
    CHECK(same.values == drawn_from(ripples, kWide).values);
}

TEST_CASE("a prior never leaves a picture worse, and a long render does not use it") {
    const Shot old(ripples, kWide, 0.1F);
    for (const double zoom : {1.0, 1.3, 3.0, 12.0}) {
        Subject closer = kWide;
        closer.view = {{0.001, 0}, 0.99 / zoom, 0};
        for (const float noise : {10.0F, 2.0F, 0.5F, 0.1F}) {
            const Shot young(ripples, closer, noise);
            const double alone = distance_from(ripples, closer, young.picture.density);
            const double blended = distance_from(ripples, closer, young.over(old));
            CAPTURE(zoom, noise);
            CHECK(blended < (noise > zoom ? 0.3 : 1.03) * alone);
        }
        const Shot long_render(ripples, closer, 0.02F);
        CHECK(long_render.over(old).values == long_render.picture.density.values);
    }
}

TEST_CASE("a prior of other light is kept until the samples disprove it") {
    const Shot old(ripples, kWide, 0.01F);
    Subject edited = kWide;
    edited.layers[0].max_iterations = 1020;
    CHECK(distance_from(ripples, edited, Shot(ripples, edited, 5).over(old)) < 0.05);

    Subject turned = kWide;
    turned.view.axes[0][2] = 1e-4;
    CHECK(distance_from(ripples, turned, Shot(ripples, turned, 5).over(old)) < 0.05);
    turned.view.axes[0][2] = 0.1;
    CHECK(distance_from(ripples, turned, Shot(ripples, turned, 5).over(old)) > 0.2);

    edited.layers[0].max_iterations = 4000;
    const Light other = [](Point at) { return ripples({at[1], at[0] + 0.3}); };
    const Shot young(other, edited, 0.5F);
    CHECK(distance_from(other, edited, young.over(old)) < 1.1 * distance_from(other, edited, young.picture.density));

    edited.fractal.power = 3;
    const Shot unrelated(ripples, edited, 5);
    CHECK(unrelated.over(old).values == unrelated.picture.density.values);
}

TEST_CASE("zooming out shows the old picture in the middle, with no seam where the new level is off") {
    const Light flat = [](Point) { return 1.0; };
    Subject wider = kWide;
    wider.view.span = 1.3;
    const Density blend = Shot([](Point) { return 1.1; }, wider, 0.01F).over(Shot(flat, kWide, 1e-4F));
    const auto [least, most] = std::ranges::minmax(blend.values);
    CHECK(most - least < 0.02);

    const Density sharp = Shot(ripples, wider, 10).over(Shot(ripples, kWide, 0.1F));
    const Density truth = drawn_from(ripples, wider);
    for (int x = 140; x < 180; ++x) {
        const auto step = [x](const Density& of) { return of.at(0, 124, x + 3) - of.at(0, 124, x); };
        CHECK(step(sharp) == Approx(step(truth)).margin(0.2));
    }
}

TEST_CASE("the best prior is the one that knows most of the view") {
    Subject beside = kWide;
    beside.view.center = {5, 0};
    const auto shared = [](const Shot& shot) { return std::make_shared<const Picture>(shot.picture); };
    const std::vector priors{shared({ripples, kWide, 1}), shared({ripples, kWide, 0.2F}),
                             shared({ripples, beside, 0.01F})};
    CHECK(best_prior(Shot(ripples, kWide, 3).picture, kWide, priors, true) == priors[1]);
    CHECK(best_prior(Shot(ripples, kWide, 0.05F).picture, kWide, priors, true) == nullptr);
}

TEST_CASE("weights on a grid of another shape give each side its confidence") {
    Density weights({2, 1}, 1);
    weights.values = {1, 0.25F};
    const Evidence evidence(Shot::noisy(drawn_from(ripples, kWide), 0.1F), weights, false);
    const auto [width, height] = evidence.log2_confidence.size;
    CHECK(evidence.log2_confidence.at(0, 0, 0) - evidence.log2_confidence.at(0, height - 1, width - 1) == Approx(2));
}

TEST_CASE("heavy deposits that meet by chance leave no speck in a picture, and a star stays") {
    // A glow of 1, half of it from deposits that each add 25 to the mean of the replicas.
    Estimate estimate{.density = Density(kWide.size, 1), .error = Density(kWide.size, 1)};
    std::mt19937 random(1);
    int twins = 0;
    for (std::size_t pixel = 0; pixel < kWide.size.pixels(); ++pixel) {
        const bool first = random() % 100 == 0;
        const bool second = random() % 100 == 0;
        twins += first && second ? 1 : 0;
        estimate.density.values[pixel] = 0.5F + 25.0F * static_cast<float>(int{first} + int{second});
        estimate.error.values[pixel] = 25.0F * static_cast<float>(int{first} - int{second});
    }
    REQUIRE(twins > 3);
    estimate.density.row(0, 100)[100] = 1000;
    // As in the strip that a pan uncovers, which the image's noise says little about.
    estimate.noise.fill(0.1);
    Density shown = picture_of(kWide, Evidence(estimate, {}, false), 1).density;
    CHECK(shown.at(0, 100, 100) > 500);
    for (int row = 90; row < 110; ++row) std::ranges::fill(shown.row(0, row).subspan(90, 20), 1);
    CHECK(std::ranges::max(shown.values) < 3);
}

}  // namespace
}  // namespace buddhabrot
