// Floats against doubles. With one seed they draw the same values of c, so they agree far more closely than the noise.
#include "sampling/domain.hpp"
#include "sampling/kernels/kernels.hpp"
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
    CHECK_FALSE(floats_after([](Subject& s) { s.view.span = 0.05, s.size = {64, 64}; }));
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

TEST_CASE("floats keep the light of their longest orbits, escaping or bounded") {
    const Subject subject{{}, {{-0.4, 0}, 3, 0}, {2, 2}, {{5000, GENERATE(Orbits::kEscaping, Orbits::kBounded)}}};
    CHECK(difference_from_doubles(subject, 2'000'000) < 0.01);
}

}  // namespace
}  // namespace buddhabrot
