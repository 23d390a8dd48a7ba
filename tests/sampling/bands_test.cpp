// Zooms with disjoint bands of escape time, of which the later ones have under a hundredth of the light.
#include <set>

#include "support/catch.hpp"
#include "support/sampled.hpp"

namespace buddhabrot {
namespace {

Subject banded_zoom() {
    return {{kMandelbrot, 2, 8, Box{-2.5, -2.5, 2.5, 2.5}, {}},
            {{0.66722, 0.63991}, 0.00564, -3.84},
            {320, 180},
            {{25'001, {}, 5002, 1}, {5001, {}, 1002, 1}, {1001, {}, 0, 1}}};
}

TEST_CASE("a faint band of a zoom keeps its digits beside a bright layer") {
    const Density density = sampled(banded_zoom(), 6'000'000).density;
    const std::set levels(density.layer(0).begin(), density.layer(0).end());
    std::vector<float> steps(levels.size());
    std::adjacent_difference(levels.begin(), levels.end(), steps.begin());
    // The least step is one count. With only a few to a pixel, rounding would add to the noise.
    CHECK(mean_of(density.layer(0)) > 20 * std::ranges::min(std::span(steps).subspan(1)));
}

}  // namespace
}  // namespace buddhabrot
