// Zooms with disjoint bands of escape time, of which the later ones have under a hundredth of the light.
#include <set>

#include "sampling/zoom/ensemble.hpp"
#include "sampling/zoom/metropolis.hpp"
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

struct BandDeposits final : HazeSink {
    void add_points(int plane, std::span<const std::int32_t> /*bins*/, std::span<const double> amounts) override {
        if (plane != 1) return;
        light += std::accumulate(amounts.begin(), amounts.end(), 0.0);
        squares += std::inner_product(amounts.begin(), amounts.end(), amounts.begin(), 0.0);
    }
    void add_uniform(int /*plane*/, double /*amount*/) override {}
    void add_orbit(const Walker& /*walker*/, double /*area*/) override {}

    double light = 0;
    double squares = 0;
};

TEST_CASE("an ensemble spreads a band thinly, even if too few of its members reach the band for a pilot to meet one") {
    const Subject subject = banded_zoom();
    const std::atomic<bool> never = false;
    const Domain domain({subject, 1, 0, 1, 1, never});
    const CellTree no_cells(*domain.region, false);
    const LayerValues importance{260, 130, 1};
    Metropolis metropolis(domain, no_cells, importance);
    metropolis.enter(0);
    // It hits the view at step 38, and about one neighbour in a hundred lasts 1000 steps.
    metropolis.propose_orbit(0, {{0.325439872374, 0.052008076381}, 0, 0, 38});
    Walker walker = metropolis.try_moves({})[0].to;
    REQUIRE(walker.target > 0);
    walker.weight = 1;

    BandDeposits band;
    Random random(1);
    Ensembles(domain, no_cells, importance).spread(std::vector(100, walker), 10'000, random, band);
    // The number of equal deposits that would be as even.
    CHECK(band.light * band.light / band.squares > 3000);
}

}  // namespace
}  // namespace buddhabrot
