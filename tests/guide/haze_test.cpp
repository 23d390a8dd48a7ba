#include "guide/haze.hpp"

#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace {

bool looks_like_haze(const Subject& subject, const Estimate& estimate) {
    return is_only_haze(structure_over_haze(subject, estimate));
}

// The verdicts on the raw estimate and on the denoised one.
std::array<bool, 2> haze_verdicts(Complex center, double span, const Layer& layer, std::uint64_t samples = 3'000'000) {
    const Subject subject{{}, {{center.real(), center.imag()}, span, 0}, {96, 96}, {layer}};
    Estimate estimate = sampled(subject, samples);
    const bool of_raw = looks_like_haze(subject, estimate);
    denoise(estimate, 1);
    return {of_raw, looks_like_haze(subject, estimate)};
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
    CHECK_FALSE(looks_like_haze(subject, estimate));
    std::fill_n(estimate.error.values.begin(), 4 * subject.size.width, 0.1F);
    CHECK(looks_like_haze(subject, estimate));
}

TEST_CASE("a ghost that stands a twentieth above the haze is a figure") {
    CHECK(haze_verdicts({-1.217963, 0.70835}, 1.6e-5, {50'000}, 60'000'000) == std::array{false, false});
}

TEST_CASE("a faint ring is a figure if both replicas have it, and an even slope is none") {
    const Subject subject{{}, {{0, 0}, 1e-6, 0}, {96, 96}, {Layer{100}}};
    const auto is_haze_with = [&](float ring_in_light, float ring_in_error) {
        Estimate estimate;
        estimate.density = estimate.error = Density(subject.size, 1);
        for (int row = 0; row < 96; ++row) {
            for (int column = 0; column < 96; ++column) {
                const float ring = std::abs(std::hypot(row - 48, column - 48) - 20) < 3 ? 1 : 0;
                estimate.density.row(0, row)[column] = 1 + 2e-4F * static_cast<float>(row) + ring_in_light * ring;
                estimate.error.row(0, row)[column] = ring_in_error * ring;
            }
        }
        return looks_like_haze(subject, estimate);
    };
    CHECK(is_haze_with(0, 0));
    CHECK_FALSE(is_haze_with(0.025F, 0));
    CHECK(is_haze_with(0.025F, 0.025F));
}

}  // namespace
}  // namespace buddhabrot
