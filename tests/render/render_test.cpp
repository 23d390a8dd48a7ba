#include "render/render.hpp"

#include <algorithm>
#include <thread>

#include "base/parallel.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"
#include "support/two_seed_noise.hpp"

namespace buddhabrot {
namespace {

const Subject kNebula{{}, {{-0.4, 0}, 3, 90}, {96, 64}, {{500}, {50}, {100, Orbits::kBounded}}};
const Subject kTurned{{}, {{-0.4, 0.1}, 3, 30}, {96, 64}, {{200'000}}};
const Subject kZoom{{}, {{-0.1592, -1.0317}, 1e-5, 0}, {64, 64}, {{300}}};

template <class Condition>
void wait_until(Condition condition) {
    while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

TEST_CASE("a seed and a sample count give the same bits on any number of threads") {
    const auto [subject, samples] =
        GENERATE(std::pair(kNebula, 12'000'000), std::pair(kTurned, 300'000), std::pair(kZoom, 2'500'000));
    const Density alone = sampled(subject, samples, {.seed = 7, .threads = 1}).density;
    CHECK((sampled(subject, samples, {.seed = 7, .threads = 3, .live = true}).density.values == alone.values));
    CHECK((sampled(subject, samples, {.seed = 7, .threads = 16}).density.values == alone.values));
    CHECK((sampled(subject, samples, {.seed = 8}).density.values != alone.values));
}

TEST_CASE("threads that share the film give the same bits as threads with staging buffers") {
    const Subject subject{{}, {{-0.4, 0.1}, 3, 30}, {1000, 900}, {{100}}};
    const SamplerKind sampler = GENERATE(SamplerKind::kFast, SamplerKind::kReference);
    const auto values = [&](int threads, std::size_t room) {
        return sampled(subject, 300'000, {.sampler = sampler, .threads = threads, .staging_bytes = room})
            .density.values;
    };
    const Density::Values alone = values(1, SIZE_MAX);
    CHECK((values(16, 0) == alone));
    CHECK((values(16, SIZE_MAX) == alone));
}

TEST_CASE("a pause changes no bit of the picture") {
    Render render(kNebula, {});
    render.run({.samples = 100'000});
    render.run({.samples = 400'000});
    CHECK(render.progress().samples == 500'000);
    CHECK((render.estimate().density.values == sampled(kNebula, 500'000).density.values));
}

TEST_CASE("sampling for longer removes noise and leaves the brightness") {
    const Estimate brief = sampled(kNebula, 200'000);
    const Estimate longer = sampled(kNebula, 3'200'000);
    CHECK(scene_noise(longer.noise) < scene_noise(brief.noise) / 3);
    CHECK(mean_of(longer.density.layer(1)) == Approx(mean_of(brief.density.layer(1))).epsilon(0.01));
}

TEST_CASE("the running estimate of the noise is within 20% of the figure from two seeds") {
    const Subject subject = GENERATE(Subject{{}, {{-0.5, 0}, 3, 0}, {256, 256}, {{1000}}},
                                     Subject{{}, {{-0.5, 0}, 3, 0}, {256, 256}, {{300, Orbits::kBounded}}},
                                     Subject{{}, {{-1.2, 0.706}, 0.05, 0}, {384, 384}, {{300}}});
    const Estimate first = sampled(subject, 3'000'000, {.seed = 1});
    const Estimate second = sampled(subject, 3'000'000, {.seed = 2});
    const double estimate = (scene_noise(first.noise) + scene_noise(second.noise)) / 2;
    CHECK(estimate == Approx(two_seed_noise(first.density, second.density)).epsilon(0.2));
}

TEST_CASE("where a few long orbits outshine the rest, the running estimate is within 15% too") {
    const Subject subject{{}, {{-0.5, 0}, 3, 0}, {256, 256}, {{.max_iterations = 100'000, .min_iterations = 20'000}}};
    double exact = 0;
    double live = 0;
    double truth = 0;
    for (std::uint64_t seed = 0; seed < 8; seed += 2) {
        Render render(subject, {.seed = seed});
        render.run({.samples = 300'000});
        const Estimate first = render.estimate();
        exact += scene_noise(first.noise);
        live += scene_noise(render.noise().value_or(LayerNoise{}));
        truth += two_seed_noise(first.density, sampled(subject, 300'000, {.seed = seed + 1}).density);
    }
    REQUIRE(truth > 4 * 0.5);
    CHECK(exact == Approx(truth).epsilon(0.15));
    CHECK(live == Approx(truth).epsilon(0.15));
}

TEST_CASE("a run to a noise stops once it is there") {
    Render render(kNebula, {});
    render.run({.noise = 0.03});
    const Estimate estimate = render.estimate();
    CHECK(scene_noise(estimate.noise) < 0.033);
    for (int layer = 0; layer < 3; ++layer) CHECK(estimate.noise[layer] > 0);
    // Against another seed, so that it does not rest on the render's own figure.
    const Estimate other = sampled(kNebula, estimate.samples, {.seed = 1});
    CHECK(mean_of(estimate.density.layer(0)) == Approx(mean_of(other.density.layer(0))).epsilon(0.02));
    CHECK(two_seed_noise(estimate.density, other.density) < 0.04);
}

TEST_CASE("an empty layer meets a noise only if it is provably empty, or after a minute with no other limit") {
    Subject subject{{}, {}, {16, 16}, {{100}, {100}}};
    const StopRule rule{.noise = 0.02};
    CHECK(rule.is_met_by({0.01, 0.02}, subject, 0));
    CHECK_FALSE(rule.is_met_by({0.01, 0}, subject, 59));
    CHECK(rule.is_met_by({0.01, 0}, subject, 60));
    CHECK_FALSE(rule.is_met_by({0.03, 0}, subject, 60));
    CHECK_FALSE(StopRule{.seconds = 100, .noise = 0.02}.is_met_by({0.01, 0}, subject, 99));
    CHECK_FALSE(StopRule{.samples = 100, .noise = 0.02}.is_met_by({0.01, 0}, subject, 99));
    subject.layers[1].skip = 100;
    CHECK(rule.is_met_by({0.01, 0}, subject, 0));
}

TEST_CASE("the picture of a single orbit has no noise to speak of, and is not taken for an empty one") {
    Subject subject{{}, {}, {64, 64}, {{100, Orbits::kBounded}}};
    subject.fractal.region = Box{-1, 0.1, -1, 0.1};
    Render render(subject, {});
    render.run({.seconds = 20, .noise = 0.01});
    const Estimate estimate = render.estimate();
    CHECK(estimate.seconds < 10);
    CHECK(estimate.noise[0] > 0);
}

TEST_CASE("a continued render, and ranks that are merged, have the density and less noise") {
    const Estimate part = sampled(kNebula, 400'000, {.rank = 0, .ranks = 2});
    const Estimate whole = sampled(kNebula, 800'000, {.seed = 5});
    Estimate merged = part;
    merge_into(merged, sampled(kNebula, 400'000, {.rank = 1, .ranks = 2}));
    Render render(kNebula, {.stream = 1});
    render.continue_from(part);
    render.run({.samples = 400'000});
    for (const Estimate& both : {merged, render.estimate()}) {
        CHECK(both.samples == 800'000);
        CHECK(mean_of(both.density.layer(1)) == Approx(mean_of(whole.density.layer(1))).epsilon(0.01));
        CHECK(two_seed_noise(both.density, whole.density) < 0.92 * two_seed_noise(part.density, whole.density));
    }
}

TEST_CASE("a stop finishes the orbits in flight") {
    Render render(kTurned, {.live = true});
    std::thread runner([&] { render.run({}); });
    wait_until([&] { return render.progress().samples > 0; });
    render.stop();
    runner.join();
    // Only a whole number of samples of each replica can be asked for again, so the replicas are levelled first.
    const std::uint64_t samples = 4 * render.progress().samples;
    render.run({.samples = samples - render.progress().samples});
    CHECK((render.estimate().density.values == sampled(kTurned, samples).density.values));
}

TEST_CASE("a render of 100 million iterations can be cancelled") {
    // Chaotic orbits that never escape, so that a batch would take hours.
    Subject subject{{}, {{0, 0}, 4, 0}, {32, 32}, {{kMaxIterations, Orbits::kAll}}};
    subject.fractal.region = Box{-1.99, 0, -1.95, 0};
    Render render(subject, {GENERATE(SamplerKind::kFast, SamplerKind::kReference)});
    std::thread runner([&] { render.run({}); });
    wait_until([&] { return render.progress().seconds > 0.05; });
    render.cancel();
    runner.join();
    const std::uint64_t samples = render.progress().samples;
    render.run({});
    CHECK(render.progress().samples == samples);
}

TEST_CASE("an image of over twice full HD keeps its error image, where memory allows") {
    Subject subject;
    subject.size = {2100, 2050};
    subject.layers = {{20}};
    Render render(subject, {});
    render.run({.samples = 100'000});
    CHECK(render.estimate().error.size == subject.size);
}

TEST_CASE("staging buffers grow with the threads only as far as the memory allows, and not with the iterations") {
    constexpr std::size_t kMegabyte = 1'000'000;
    Subject subject{{}, {{-0.4, 0.1}, 3, 30}, {1920, 1080}, {{5000}, {500}, {50}}};
    const auto staging = [&](int threads) {
        return render_memory_bytes(subject, {.threads = threads}) -
               render_memory_bytes(subject, {.threads = threads, .staging_bytes = 0});
    };
    const std::size_t before = render_memory_bytes(subject, {.threads = 2});
    CHECK(before < 400 * kMegabyte);
    CHECK(staging(16) == 8 * staging(2));
    CHECK(staging(2) == sizeof(std::int16_t) * 2 * 3 * 1921 * 1080);
    subject.layers[0].max_iterations = kMaxIterations;
    CHECK(render_memory_bytes(subject, {.threads = 2}) == before);
    subject.size = {16384, 16384};
    CHECK(staging(64) <= memory_allowance() / 4);
}

}  // namespace
}  // namespace buddhabrot
