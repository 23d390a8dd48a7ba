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
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[0].max_iterations = 5001; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[1].orbits = Orbits::kCycle; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.layers[1].weight = Weight::kCRe; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.size = {30'000, 30'000}; }));
    CHECK_FALSE(floats_after([](Subject& s) { s.view.span = 0.05, s.size = {64, 64}; }));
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
