#include "formula/copies.hpp"

#include <algorithm>
#include <numeric>

#include "support/catch.hpp"

namespace buddhabrot {
namespace {

TEST_CASE("the cardioid and the period-2 disc have a bulb for each fraction, and its cycle attracts") {
    const Copy parent = GENERATE(Copy{}, Copy{.period = 2, .nucleus = -1, .size = 0.5, .is_bulb = true});
    const std::vector<Copy> bulbs = bulbs_on(parent, 1e-9, 60 * parent.period);
    for (int q = 2; q <= 60; ++q) {
        int fractions = 0;
        for (int k = 1; k < q; ++k) fractions += std::gcd(k, q) == 1 ? 1 : 0;
        CHECK(std::ranges::count(bulbs, q * parent.period, &Copy::period) == fractions);
    }
    for (const Copy& bulb : bulbs) {
        CHECK(is_bulb(2, bulb));
        // In a disc, the multiplier is about twice the distance from the nucleus.
        CyclePoint point{};
        for (int round = 0; round < 8; ++round)
            point = cycle_point_near(2, bulb.period, point.z, bulb.nucleus + 0.2 * bulb.size);
        CHECK(std::abs(point.multiplier - 0.4) < 0.02);
    }
}

}  // namespace
}  // namespace buddhabrot
