#include "guide/haze.hpp"

#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace {

// The verdicts on the raw estimate and on the levels of the denoised one.
std::array<bool, 2> haze_verdicts(Complex center, double span, const Layer& layer) {
    Scene scene;
    scene.subject = {{}, {{center.real(), center.imag()}, span, 0}, {96, 96}, {layer}};
    Estimate estimate = sampled(scene.subject, 3'000'000);
    const bool of_raw = is_only_haze(scene.subject, estimate);
    denoise(estimate, 1);
    return {of_raw, is_only_haze(scene.subject, measure_levels(estimate.density, scene, estimate.error))};
}

TEST_CASE("a flat zoom is only haze, unlike one with a figure, an empty one or a wide one") {
    CHECK(haze_verdicts({0.3, 0.4}, 1e-8, {30}) == std::array{true, true});
    CHECK(haze_verdicts({-1.7549, 0}, 0.045, {200}) == std::array{false, false});
    CHECK(haze_verdicts({5, 5}, 1e-3, {200}) == std::array{false, false});
    CHECK(haze_verdicts(0, 1, {1, Orbits::kAll}) == std::array{false, false});
}

TEST_CASE("a patch a tenth brighter than the haze is a figure, unless the error image has such patches too") {
    const Subject subject{{}, {{0, 0}, 1e-6, 0}, {48, 48}, {Layer{100}}};
    Estimate estimate;
    estimate.density = estimate.error = Density(subject.size, 1);
    std::ranges::fill(estimate.density.values, 1.0F);
    std::fill_n(estimate.density.values.begin(), 4 * subject.size.width, 1.1F);
    std::ranges::fill(estimate.error.values, 0.0F);
    CHECK_FALSE(is_only_haze(subject, estimate));
    std::fill_n(estimate.error.values.begin(), 4 * subject.size.width, 0.1F);
    CHECK(is_only_haze(subject, estimate));
}

}  // namespace
}  // namespace buddhabrot
