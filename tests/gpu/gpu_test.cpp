// The GPU against the CPU. With one seed they draw the same values of c, so they agree far more closely than the
// noise.
#include <algorithm>

#include "base/errors.hpp"
#include "gpu/gpu_worker.hpp"
#include "sampling/planner.hpp"
#include "support/catch.hpp"
#include "support/random_formula.hpp"
#include "support/sampled.hpp"
#include "support/subjects.hpp"

namespace buddhabrot {
namespace {

const RenderOptions kOnGpu{.device = Device::kGpu};
const RenderOptions kOnCpuInDoubles{.precision = Precision::kDouble};
const RenderOptions kInDoubles{.device = Device::kGpu, .precision = Precision::kDouble};

double difference_from_cpu(const Subject& subject, const RenderOptions& options, std::uint64_t samples = 20'000) {
    return difference(sampled(subject, samples, kOnCpuInDoubles).density, sampled(subject, samples, options).density);
}

Subject one_orbit(Complex c, const Layer& layer) {
    Subject subject{{}, {{0.01, 0.02}, 5, 0}, {9, 9}, {layer}};
    subject.fractal.region = box_around(c, 0);
    return subject;
}

double points_per_orbit(const Subject& subject, const Density& density) {
    return mean_of(density.layer(0)) * subject.view.span * subject.view.span;
}

TEST_CASE("the GPU deposits what the CPU does, with and without each shortcut") {
    for (const auto& [name, change] : special_cases()) {
        CAPTURE(name);
        CHECK(difference_from_cpu(special_case(name), kInDoubles) < 1e-4);
        // In floats, chaotic orbits become others, which is noise.
        CHECK(difference_from_cpu(special_case(name), kOnGpu) < 0.02);
    }
}

TEST_CASE("the GPU deposits what the CPU does on random scenes") {
    for (int seed = 0; seed < 12; ++seed) {
        CAPTURE(seed);
        CHECK(difference_from_cpu(random_subject(seed), kInDoubles) < 1e-4);
    }
}

TEST_CASE("typed formulas are printed as GLSL that gives the CPU's orbits") {
    std::vector<std::string> terms{"sin(40z) + cos(c)",   "tan(z) - tanh(c)",       "exp(z) + log(z + c)",
                                   "sinh(z)*cosh(c)",     "sqrt(z) + z^a",          "1/z + exp(900c)/exp(901c)",
                                   "asin(z) + acos(z)/2", "atan(z) + arg(z)*cot(c)"};
    Random random(15);
    while (terms.size() < 12) terms.push_back(random_formula(random, 3));
    for (const std::string& term : terms) {
        CAPTURE(term);
        Subject subject{{}, {{0.01, 0.02}, 4, 0}, {16, 16}, {{6, Orbits::kAll}}};
        subject.fractal.a = {0.4, -0.3};
        subject.fractal.b = {-0.5, 0};
        subject.fractal.first = Expression("c/2", false);
        set_formula(subject.fractal, "z^2 + c + (" + term + ")/8");
        CHECK(difference_from_cpu(subject, kInDoubles) < 1e-4);
        CHECK(difference_from_cpu(subject, kOnGpu) < 2e-3);
    }
}

TEST_CASE("floats are used for a whole figure, and doubles where floats would show") {
    const auto precision = [](const Change& change) {
        Subject subject = special_case("a plain figure");
        change(subject);
        return Render(subject, kOnGpu).gpu_report().precision;
    };
    CHECK(precision([](Subject&) {}) == Precision::kFloat);
    CHECK(precision([](Subject& s) { set_formula(s.fractal, "cos(z) + c"); }) == Precision::kFloat);
    CHECK(precision([](Subject& s) { s.fractal.power = 4; }) == Precision::kDouble);
    CHECK(precision([](Subject& s) { s.layers = {{5001}}; }) == Precision::kDouble);
    CHECK(precision([](Subject& s) { s.layers = {{50, Orbits::kCycle}}; }) == Precision::kDouble);
    CHECK(precision([](Subject& s) { s.fractal.region = Box{-2, 0, 1, 0}; }) == Precision::kDouble);
    CHECK(precision([](Subject& s) { s.view.span = 0.1, s.size = {1000, 1000}; }) == Precision::kDouble);
}

TEST_CASE("orbits that need doubles are projected in floats, unless floats would move them in the image") {
    Subject subject{{}, {{-0.4, 0}, 3, 20}, {1000, 1000}, {{100}}};
    subject.fractal.power = 4;
    const auto projection_of = [](const Subject& shown) {
        const std::atomic<bool> cancelled = false;
        const Domain domain({shown, 0, 0, 1, 1, cancelled});
        return SamplingShader(domain, precision_for(domain)).projection_precision;
    };
    CHECK(projection_of(subject) == Precision::kFloat);
    // A point that rounding moves to the next pixel counts twice.
    CHECK(difference_from_cpu(subject, kOnGpu) < 1e-3);
    subject.view.span = 0.1;
    CHECK(projection_of(subject) == Precision::kDouble);
}

TEST_CASE("floats give the light of doubles, up to their longest orbits") {
    const Subject subject{{}, {{-0.4, 0}, 3, 0}, {2, 2}, {{5000}, {5000, Orbits::kBounded}}};
    // Chaotic orbits become others. That has given up to 0.01, depending on the driver.
    CHECK(difference_from_cpu(subject, kOnGpu, 1'000'000) < 0.02);
}

TEST_CASE("the GPU's proofs drop only bounded orbits") {
    Subject subject{{}, {{-0.4, 0}, 3, 0}, {8, 8}, {{20'000}}};
    // Along the edges of two bulbs, where orbits are slow to settle.
    subject.fractal.region = Box{-1.2503, 0.0002, -1.2497, 0.003};
    const std::atomic<bool> cancelled = false;
    Domain domain({subject, 0, 0, 1, 1, cancelled});
    // Against itself, since a driver may round otherwise than the CPU, and some of these orbits are chaotic.
    const auto traced = [&] {
        const SamplingShader shader(domain, Precision::kDouble);
        Gpu gpu;
        GpuTracer tracer(gpu, domain, shader, 0.01, 1);
        tracer.add_cell({subject.fractal.region_of_c(), 1, {{}, sequence_steps(domain)}, 4000});
        tracer.start();
        tracer.finish();
        Film film(domain.layout);
        GpuCounts counts(film, 1);
        tracer.read_back(counts);
        return std::pair(std::vector(counts.low_words(0).begin(), counts.low_words(0).end()), tracer.statistics);
    };
    const auto [counts, work] = traced();
    domain.interior_tests.clear();
    const auto [plain_counts, plain_work] = traced();
    CHECK(work.deposits > 100'000);
    CHECK(counts == plain_counts);
    CHECK(work.steps < plain_work.steps);
}

TEST_CASE("a long orbit spans dispatches or goes to the CPU, and every point is plotted") {
    // Just within the GPU's steps, and far beyond.
    const Complex c = 0.25 + GENERATE(2.4e-9, 1e-11);
    const Subject subject = one_orbit(c, {kMaxIterations});
    const int points = escape_time(subject.fractal, 0, c, kMaxIterations) - 1;
    REQUIRE(points > 64'000);
    Render render(subject, kOnGpu);
    render.run({.samples = 4});
    CHECK(render.gpu_report().statistics.steps < std::uint64_t{4} * 3 * kStepsBeforeHandOver);
    const Density density = render.estimate().density;
    CHECK(difference(sampled(subject, 4).density, density) < 1e-3);
    // The deposits of one orbit are rounded alike.
    CHECK(points_per_orbit(subject, density) == Approx(points).epsilon(1.0 / FilmLayout::kCoarseCounts));
}

TEST_CASE("a chaotic orbit that the CPU takes over is the one that the GPU began") {
    // Bounded chaos on the real axis. The first layer ends before the hand-over, and so sees the GPU's orbit alone.
    const Layer early{.max_iterations = 60'000, .orbits = Orbits::kAll, .skip = 59'000};
    Subject subject = one_orbit({-1.85, 0}, early);
    set_formula(subject.fractal, GENERATE("mandelbrot", "burning-ship", "z^2 + c + prev/1024"));
    const Density on_gpu = sampled(subject, 2, kOnGpu).density;
    REQUIRE(mean_of(on_gpu.layer(0)) > 0);
    subject.layers[0].max_iterations = 200'000;
    subject.layers[0].last_step = early.max_iterations;
    CHECK(difference(on_gpu, sampled(subject, 2, kOnGpu).density) < 0.01);
}

TEST_CASE("beside the CPU, the GPU is left out where it could not hand long orbits over") {
    Subject subject{{}, {{0, 0}, 4, 0}, {8, 8}, {{100'000}}};
    subject.fractal.power = 2.7;
    CHECK_THAT(Render(subject, {.device = Device::kBoth}).gpu_report().absence, ContainsSubstring("wait"));
    subject.fractal.power = 3;
    CHECK(Render(subject, {.device = Device::kBoth}).gpu_report().absence.empty());
}

TEST_CASE("a pixel takes over 2^32 counts, of either sign, at once or bit by bit") {
    // The orbit of −1 is −1, 0, −1, …, and the other never quite settles.
    const Complex c = GENERATE(Complex(-1, 0), Complex(0.25, 0));
    const Weight weight = GENERATE(Weight::kCount, Weight::kCRe);
    const Subject subject = one_orbit(c, {c == 0.25 ? 3000 : kMaxIterations, Orbits::kBounded, 0, 0, weight});
    // Scaled up, since with deposits of the usual size this would take 17 million of them.
    const std::atomic<bool> cancelled = false;
    const std::unique_ptr<Sampler> sampler = make_fast_sampler({subject, 0, 0, 1, 1, cancelled});
    REQUIRE(sampler->learn(cancelled));
    const double gain = 0x1p28 / dynamic_cast<const PlannedSampler&>(*sampler).plan().cells.at(0).weight;
    const Batch batch{0, 0, 1, gain};
    const auto counts_by = [&](const auto& deposit) {
        Film film(sampler->layout());
        film.begin_epoch(1);
        deposit(film);
        Density density;
        film.read(density);
        return density;
    };
    const Density on_cpu = counts_by([&](Film& film) {
        StagingBuffer staging(film, 0, SIZE_MAX);
        const std::unique_ptr<Worker> worker = sampler->make_worker();
        worker->draw(batch, staging);
        worker->finish(0, staging);
        staging.flush(1);
    });
    const std::size_t staging_bytes = GENERATE(0, 100'000);
    const Density counts = counts_by([&](Film& film) {
        GpuSampler gpu(*sampler, false);
        GpuWorker worker(gpu, film, staging_bytes);
        worker.draw(batch);
        worker.flush(1);
        worker.finish(0);
        worker.flush(0);
    });
    CHECK(counts.values == on_cpu.values);
    const double total = mean_of(counts.layer(0)) * 81;
    CHECK(total == Approx(0x1p28 * subject.layers[0].max_iterations * weight_of(weight, c)).epsilon(1e-6));
    CHECK(std::ranges::any_of(counts.values, [](float count) { return std::abs(count) > 0x1p33; }));
}

TEST_CASE("the GPU's picture does not depend on how its work is cut up") {
    const Subject subject{{}, {{-0.4, 0}, 3, 20}, {40, 30}, {{GENERATE(300, 50'000)}, {40, Orbits::kBounded}}};
    Render render(subject, {.live = true, .device = Device::kGpu});
    for (const int samples : {2000, 8000}) render.run({.samples = samples});
    CHECK(render.estimate().density.values == sampled(subject, 10'000, kOnGpu).density.values);
    CHECK(render.gpu_report().samples == 10'000);
}

TEST_CASE("both devices share one film, whether or not the threads have room for staging buffers") {
    const Subject subject = special_case("nested layers with skips");
    const std::size_t room = GENERATE(0, 400, 100'000);
    Render render(subject, {.staging_bytes = room, .device = Device::kGpu, .precision = Precision::kDouble});
    constexpr std::uint64_t kSamples = 100'000;
    render.run({.samples = kSamples});
    CHECK(render.gpu_report().samples == kSamples);
    render.use_device(Device::kCpu);
    render.run({.samples = kSamples});
    CHECK(render.gpu_report().samples == kSamples);
    // The devices race for batches, so one of them may get none in a short run.
    render.use_device(Device::kBoth);
    bool have_shared = false;
    for (int run = 0; run < 50 && !have_shared; ++run) {
        const std::uint64_t before = render.gpu_report().samples;
        render.run({.samples = 4 * kSamples});
        const std::uint64_t on_gpu = render.gpu_report().samples - before;
        have_shared = on_gpu > 0 && on_gpu < 4 * kSamples;
    }
    CHECK(have_shared);
    CHECK(difference(sampled(subject, render.progress().samples, kOnCpuInDoubles).density, render.estimate().density) <
          1e-4);
}

TEST_CASE("a deep zoom is refused by the GPU, and left to the CPU beside it") {
    const Subject zoom{{}, {{-0.1592, -1.0317}, 0.0125, 0}, {16, 16}, {{200}}};
    CHECK_THROWS_AS(Render(zoom, kOnGpu), InputError);
    std::string warning;
    Render render(zoom, {.device = Device::kBoth, .warn = [&](const std::string& reason) { warning = reason; }});
    render.run({.samples = 1000});
    CHECK_THAT(warning, ContainsSubstring("zoom"));
    CHECK(render.progress().samples >= 1000);
    CHECK(render.gpu_report().samples == 0);
}

}  // namespace
}  // namespace buddhabrot
