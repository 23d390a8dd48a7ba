// The fast sampler against the reference, above all where one of its shortcuts does not hold.
#include <algorithm>
#include <functional>
#include <map>
#include <string>

#include "sampling/kernels/kernels.hpp"
#include "sampling/random.hpp"
#include "scene/orbit.hpp"
#include "scene/spectrum.hpp"
#include "support/catch.hpp"
#include "support/random_formula.hpp"
#include "support/sampled.hpp"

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

using Change = std::function<void(Subject&)>;

const std::map<std::string, Change>& special_cases() {
    static const std::map<std::string, Change> cases{
        {"a plain figure", [](Subject&) {}},
        {"an upright figure, folded between columns", [](Subject& s) { s.view.rotation = 90; }},
        {"a formula with a memory",
         [](Subject& s) {
             set_formula(s.fractal, "z^2 + c - 0.4prev");
             s.layers = {{60, Orbits::kAll}};
         }},
        {"a named formula from another start", [](Subject& s) { s.fractal.first = Expression("c/3 + 0.1i", false); }},
        {"limit cycles of two limits",
         [](Subject& s) {
             s.layers = {{30, Orbits::kCycle}, {150, Orbits::kCycle}, {100}};
         }},
        {"a spectrum of steps", [](Subject& s) { s.layers = spectrum_layers(SpectrumKey::kStep, 100, 1); }},
        {"cycles by their periods",
         [](Subject& s) {
             s.layers = {{.max_iterations = 150, .orbits = Orbits::kCycle, .periods = {1, 1}},
                         {.max_iterations = 150, .orbits = Orbits::kCycle, .periods = {2, 4}}};
         }},
        {"a mirror line off the middle", [](Subject& s) { s.view.center[1] = 0.5; }},
        {"a mirror line that no pixel follows",
         [](Subject& s) {
             s.view = {{-0.3, 0.21}, 2.7, 33};
         }},
        {"nested layers with skips",
         [](Subject& s) {
             s.layers = {{150}, {40, {}, 0, 3}, {12, {}, 5, 3}, {150}};
         }},
        {"bounded and all orbits",
         [](Subject& s) {
             s.layers = {{90, Orbits::kBounded, 0, 31}, {50, Orbits::kAll}};
         }},
        {"signed weights",
         [](Subject& s) {
             s.layers = {{40, {}, 0, 0, Weight::kCRe}, {40, {}, 0, 0, Weight::kCIm}};
         }},
        {"a lopsided region",
         [](Subject& s) {
             s.fractal.region = Box{-1.5, -0.3, 0.6, 1.1};
         }},
        {"a radius from which orbits return", [](Subject& s) { s.fractal.escape_radius = 1.1; }},
        {"a large radius", [](Subject& s) { s.fractal.escape_radius = 6; }},
        {"a start that is not 0",
         [](Subject& s) {
             s.fractal.start = {0.2, 0.3, 0.9, 0.5};
         }},
        {"a symmetric start",
         [](Subject& s) {
             s.fractal.start = {-1, -0.5, 1, 0.5};
         }},
        {"a power from which orbits return", [](Subject& s) { s.fractal.power = 1.5; }},
        {"a whole power", [](Subject& s) { s.fractal.power = 5; }},
        {"a real power", [](Subject& s) { s.fractal.power = 2.7; }},
        {"a fractional power that starts on its cut",
         [](Subject& s) {
             s.fractal = {kMandelbrot, 2.5, 2, {}, {-0.9, 0, -0.5, 0}};
         }},
        {"a fractional power on the real line",
         [](Subject& s) {
             s.fractal = {kMandelbrot, 2.5, 2, Box{-1.5, 0, 1, 0}, {}};
         }},
        {"the tricorn", [](Subject& s) { s.fractal.formula = kFormulas[1]; }},
        {"the burning ship", [](Subject& s) { s.fractal.formula = kFormulas[2]; }},
        {"a tilted view",
         [](Subject& s) {
             s.view.axes = {{{0.8, 0.1, 0.6, 0}, {0, 0.5, 0.3, -0.8}}};
         }},
        {"edges only", [](Subject& s) { s.fractal = {kMandelbrot, 2, 2, {}, {}, Source::kEdges, 16}; }},
    };
    return cases;
}

Subject special_case(const std::string& name) {
    Subject subject{{}, {{-0.4, 0}, 3, 0}, {8, 9}, {{60}}};
    special_cases().at(name)(subject);
    return subject;
}

Subject random_subject(std::uint64_t seed) {
    Random random(mix(seed, 0));
    const auto pick = [&](auto... choices) { return std::array{choices...}[random.bits() % sizeof...(choices)]; };
    Subject subject;
    subject.view = {{random.uniform(-0.6, 0.2), pick(0.0, 0.3)}, random.uniform(2, 4), pick(0.0, 90.0, 200.0)};
    subject.size = {pick(7, 8), pick(6, 9)};
    subject.fractal.formula = kFormulas[pick(0, 0, 1, 2)];
    subject.fractal.power = pick(2.0, 2.0, 3.0, 2.5, 1.8);
    subject.fractal.escape_radius = pick(2.0, 1.5, 3.0);
    subject.fractal.region = pick(Box{-2, -2, 2, 2}, Box{-1.6, -1, 0.7, 1}, Box{-1, -0.2, 1, 1.3});
    subject.fractal.start = pick(Box{}, Box{}, Box{-0.3, -0.2, 0.3, 0.2}, Box{0.1, 0.2, 0.1, 0.2});
    subject.view.axes = pick(kBuddhabrotAxes, Axes{{{0.6, 0, 0.8, 0}, {0, 1.3, 0, 0}}},
                             Axes{{{0.7, 0.2, 0, 0.4}, {-0.2, 0.5, 0.1, 0.6}}});
    subject.layers.resize(pick(1, 2, 3));
    for (Layer& layer : subject.layers) {
        layer = {pick(13, 30, 50), pick(Orbits::kEscaping, Orbits::kEscaping, Orbits::kBounded, Orbits::kAll),
                 pick(0, 0, 6), pick(0, 1, 4), pick(Weight::kCount, Weight::kCount, Weight::kCRe, Weight::kCIm)};
    }
    return subject;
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
