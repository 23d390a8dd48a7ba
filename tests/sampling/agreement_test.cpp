// The fast sampler against the reference, above all where one of its shortcuts does not hold.
#include <algorithm>
#include <functional>
#include <string>

#include "sampling/kernels/kernels.hpp"
#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "support/catch.hpp"
#include "support/random_formula.hpp"
#include "support/sampled.hpp"
#include "support/subjects.hpp"

namespace buddhabrot {
namespace {

constexpr int kRuns = 8;

using Runs = std::vector<Density>;

Runs runs_of(const Subject& subject, SamplerKind sampler, std::uint64_t samples) {
    Runs runs;
    for (std::uint64_t seed = 0; seed < kRuns; ++seed) {
        runs.push_back(sampled(subject, samples, {.sampler = sampler, .seed = seed, .threads = 1}).density);
    }
    return runs;
}

Runs reference_runs(const Subject& subject) {
    return runs_of(subject, SamplerKind::kReference, 100'000);
}

Measured measure(const Runs& runs, const std::function<double(const Density&)>& figure) {
    std::vector<double> estimates;
    for (const Density& run : runs) estimates.push_back(figure(run));
    return Measured(estimates);
}

void check_agreement(const Subject& subject, const Runs& reference) {
    const Runs fast = runs_of(subject, SamplerKind::kFast, 50'000);
    const auto pixels = static_cast<double>(subject.size.pixels());
    for (int layer = 0; layer < std::ssize(subject.layers); ++layer) {
        CAPTURE(layer);
        double level = 0;
        for (const float value : reference[0].layer(layer)) level += std::abs(value) / pixels;
        REQUIRE(level > 0);
        const auto total = [layer](const Density& density) { return mean_of(density.layer(layer)); };
        const Measured got = measure(fast, total);
        const Measured expected = measure(reference, total);
        const double margin = 4.5 * std::hypot(got.error, expected.error) + 1e-4 * level;
        // Else it would agree with anything.
        CHECK(margin < 0.12 * level);
        CHECK(got.mean == Approx(expected.mean).margin(margin));

        int pixels_off = 0;
        for (std::size_t pixel = 0; pixel < subject.size.pixels(); ++pixel) {
            const auto value = [&](const Density& density) { return density.layer(layer)[pixel]; };
            const Measured a = measure(fast, value);
            const Measured b = measure(reference, value);
            pixels_off += std::abs(a.mean - b.mean) > 5 * std::hypot(a.error, b.error) + 0.01 * level ? 1 : 0;
        }
        CHECK(pixels_off <= 1);
    }
}

TEST_CASE("random typed formulas have the reference's density") {
    Random random(GENERATE(range(0, 6)));
    Subject subject{{}, {{0, 0}, 4, 0}, {6, 6}, {{12, Orbits::kAll}}};
    subject.fractal.a = {0.4, -0.3};
    subject.fractal.b = {-0.5, 0};
    subject.fractal.first = Expression("c/2", false);
    set_formula(subject.fractal, "z^2 + c + " + random_formula(random, 2) + "/8");
    INFO(subject.fractal.typed.text());
    check_agreement(subject, runs_of(subject, SamplerKind::kReference, 20'000));
}

TEST_CASE("the fast sampler draws the reference's density where its shortcuts hold, and where they do not") {
    for (const auto& [name, change] : special_cases()) {
        CAPTURE(name);
        const Subject subject = special_case(name);
        check_agreement(subject, reference_runs(subject));
    }
}

TEST_CASE("the fast sampler draws the reference's density on random scenes") {
    const int seed = GENERATE(range(0, 16));
    CAPTURE(seed);
    const Subject subject = random_subject(seed);
    check_agreement(subject, reference_runs(subject));
}

TEST_CASE("every instruction set that this machine runs draws the reference's density") {
    for (const std::string name : {"nested layers with skips", "bounded and all orbits", "a real power",
                                   "a start that is not 0", "the burning ship"}) {
        const Subject subject = special_case(name);
        const Runs reference = reference_runs(subject);
        for (const std::string& set : instruction_sets()) {
            CAPTURE(name, set);
            use_instruction_set(set);
            check_agreement(subject, reference);
        }
    }
    use_instruction_set("");
}

}  // namespace
}  // namespace buddhabrot
