// The proof that an orbit is bounded.
#include <numbers>

#include "sampling/kernels/kernels.hpp"
#include "scene/random.hpp"
#include "support/catch.hpp"

namespace buddhabrot {
namespace {

// 0 where no period up to 512 gave a proof.
std::vector<double> settling_of(const std::vector<Complex>& values) {
    std::vector<double> re(values.size() + kWidestGroup);
    std::vector<double> im(re.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        re[i] = values[i].real();
        im[i] = values[i].imag();
    }
    std::vector<double> first(values.size());
    std::vector<double> settling(values.size());
    for (int last = 2; last <= 512; last *= 2) {
        find_cycles({last / 2, last}, re.data(), im.data(), settling);
        for (std::size_t i = 0; i < values.size(); ++i) first[i] = first[i] > 0 ? first[i] : settling[i];
    }
    return first;
}

TEST_CASE("a cycle is found a billionth inside the period-2 disc, with its rate, and never a billionth outside") {
    for (const std::string& set : instruction_sets()) {
        use_instruction_set(set);
        for (const double depth : {1e-3, 1e-6, 1e-9}) {
            std::vector<Complex> inside;
            std::vector<Complex> outside;
            // Far from the small bulbs, whose angles are fractions.
            for (const double turns : {std::numbers::phi, 1 / (1 + std::numbers::phi), std::numbers::sqrt2}) {
                inside.push_back(std::polar((1 - depth) / 4, 2 * std::numbers::pi * turns) - 1.0);
                outside.push_back(std::polar((1 + depth) / 4, 2 * std::numbers::pi * turns) - 1.0);
            }
            for (const double settling : settling_of(inside)) CHECK(settling == Approx(2 / depth).epsilon(0.2));
            if (depth < 1e-3) CHECK(settling_of(outside) == std::vector<double>(3, 0));
        }
    }
    use_instruction_set("");
}

TEST_CASE("near the boundary, most bounded orbits are proved so, and none that escapes is") {
    const Fractal fractal;
    constexpr int kLimit = 100'000;
    const auto stays = [&](Complex c, int limit) { return escape_time(fractal, {}, c, limit) > limit; };
    Random random(1);
    std::vector<Complex> values;
    while (values.size() < 1000) {
        Complex in = random.in({-2, 0, 0.5, 1.2});
        Complex out = in + random.in({-0.02, -0.02, 0.02, 0.02});
        if (in_cardioid_or_bulb(in) || !stays(in, 2000) || stays(out, 2000)) continue;
        // On either side, at any distance down to a hundred-thousandth of the pair's.
        for (std::size_t halvings = values.size() % 17; halvings > 0; --halvings)
            (stays((in + out) / 2.0, 20'000) ? in : out) = (in + out) / 2.0;
        if (!in_cardioid_or_bulb(in)) values.insert(values.end(), {in, out});
    }
    const std::vector<double> settling = settling_of(values);
    int bounded = 0;
    int proved = 0;
    for (std::size_t i = 0; i < values.size(); ++i) {
        const bool is_bounded = stays(values[i], kLimit);
        REQUIRE((is_bounded || settling[i] == 0));
        bounded += is_bounded ? 1 : 0;
        proved += settling[i] > 0 ? 1 : 0;
    }
    CHECK(bounded > 300);
    CHECK(proved > 0.8 * bounded);
}

}  // namespace
}  // namespace buddhabrot
