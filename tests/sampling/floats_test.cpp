// Floats against doubles. With one seed they draw the same values of c, so they agree far more closely than the noise.
#include "sampling/domain.hpp"
#include "sampling/kernels/kernels.hpp"
#include "sampling/probing.hpp"
#include "scene/random.hpp"
#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

bool is_in_floats(const Subject& subject) {
    const std::atomic<bool> cancelled = false;
    return Domain({subject, 0, 0, 1, 1, cancelled}).dynamics.in_floats;
}

double difference_from_doubles(const Subject& subject, std::uint64_t samples) {
    REQUIRE(is_in_floats(subject));
    return difference(sampled(subject, samples, {.precision = Precision::kDouble}).density,
                      sampled(subject, samples).density);
}

TEST_CASE("the CPU traces in floats only where they would not show") {
    const Subject whole{{}, {{-0.5, 0}, 3, 0}, {1024, 1024}, {{5000}, {50}}};
    const auto floats_after = [&](void (*change)(Subject&)) {
        Subject subject = whole;
        change(subject);
        return is_in_floats(subject);
    };
    CHECK(is_in_floats(whole));
    CHECK(floats_after([](Subject& s) { set_formula(s.fractal, "z*z + c"); }));
    CHECK(floats_after([](Subject& s) { s.fractal.power = 2.7; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.fractal.power = 4; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[0].max_iterations = 5001; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[1].orbits = Orbits::kCycle; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[1].weight = Weight::kCRe; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.size = {30'000, 30'000}; }));
    CHECK(floats_after([](Subject& s) { s.view.span = 0.02; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.view.span = 0.01; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.view.span = 0.001, s.size = {8, 8}; }));
}

Subject subject_typed_as(const std::string& text, Size size, int limit) {
    Subject subject{{}, {{-0.1, 0}, 4, 0}, size, {{limit}}};
    subject.fractal.escape_radius = 20;
    subject.fractal.region = Box{-3, -3, 3, 3};
    set_formula(subject.fractal, text);
    return subject;
}

TEST_CASE("a typed formula gets floats unless they would trap its orbits or move its points") {
    for (const char* text :
         {"c*exp(z)", "z^4 + c + prev/9", "(z - 1)^6 + c", "tan(z) + c", "(z + 1e5) - 1e5 + z^3 + c"})
        CHECK_FALSE(is_in_floats(subject_typed_as(text, {1000, 1000}, 1000)));
    for (const char* text :
         {"cos(z) + c", "z^(2 + 0.15i) + c", "z^3/(1 + re(z)^2) + c", "z^2 + c - prev/2", "burning-ship"}) {
        CAPTURE(text);
        CHECK(difference_from_doubles(subject_typed_as(text, {300, 200}, 6), 100'000) < 0.003);
        CHECK(difference_from_doubles(subject_typed_as(text, {2, 2}, 300), 3'000'000) < 0.02);
    }
}

TEST_CASE("floats put short orbits in the pixels that doubles do, with every instruction set") {
    // Folded and odd; turned and plotted twice; and with fine pixels.
    const Subject subject = GENERATE(Subject{{}, {{-0.5, 0}, 3, 0}, {65, 63}, {{20}}},
                                     Subject{{}, {{-0.4, 0.1}, 3, 30}, {64, 48}, {{20}, {8, Orbits::kAll}}},
                                     Subject{{}, {{-0.3, 0.2}, 0.6, 0}, {1500, 1500}, {{3, Orbits::kAll}}});
    for (const std::string& name : instruction_sets()) {
        CAPTURE(name, subject.size.width);
        use_instruction_set(name);
        const double found = difference_from_doubles(subject, 200'000);
        use_instruction_set("");
        CHECK(found < 0.003);
    }
}

TEST_CASE("tails in floats have the ends and the hits of those in doubles, with any step and instruction set") {
    Subject subject = subject_typed_as(GENERATE("z^2 + c", "burning-ship", "z^2 + c - prev/2"), {3, 2}, 30);
    subject.view = {{-0.6, 0.3}, 0.1, 20};
    const std::atomic<bool> cancelled = false;
    const Domain domain({subject, 0, 0, 1, 1, cancelled});
    const Projection window = domain.window();
    constexpr int kTails = 20'001;
    // For each tail: its escape time, and the sum of its hits' steps and columns.
    const auto traced = [&](bool in_floats) {
        Random random(1);
        Tails tails;
        tails.reserve(kTails);
        for (int i = 0; i < kTails; ++i) tails.push_back(random.in({-1.5, -1, 0.5, 1}), 0.1, 1 + i % 3, i);
        std::vector<int> ends(kTails);
        LaterHits later{std::vector<int>(kTails, 25), {}};
        finish_tails(domain, {domain.limit, &window, ends, &later, in_floats}, tails);
        CHECK(later.hits.size() > 200);
        std::vector<double> sums(ends.begin(), ends.end());
        for (const LaterHits::Hit& hit : later.hits) sums[hit.index] += hit.step + hit.place[0];
        return sums;
    };
    for (const std::string& name : instruction_sets()) {
        CAPTURE(name, formula_text(subject.fractal));
        use_instruction_set(name);
        const std::vector<double> exact = traced(false), rough = traced(true);
        use_instruction_set("");
        int differing = 0;
        for (int i = 0; i < kTails; ++i) differing += std::abs(exact[i] - rough[i]) > 0.01 ? 1 : 0;
        CHECK(differing < 20);
    }
}

TEST_CASE("floats keep the light of their longest orbits, escaping or bounded") {
    const Subject subject{{}, {{-0.4, 0}, 3, 0}, {2, 2}, {{5000, GENERATE(Orbits::kEscaping, Orbits::kBounded)}}};
    CHECK(difference_from_doubles(subject, 2'000'000) < 0.01);
}

}  // namespace
}  // namespace buddhabrot
