#include "sampling/zoom/pilot.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"

namespace buddhabrot {
namespace {

constexpr int kPopulation = 48;
// Their cost says how many more runs the budget pays for.
constexpr int kFirstRuns = 2;
constexpr int kMostRuns = 512;

bool dwells(const Walker& walker) {
    constexpr float kManyHits = 8;
    // A steeper patch holds too little of the light to be worth its cells.
    constexpr double kSteepest = 20;
    return walker.probe.from == 0 && (walker.result.all_hits >= kManyHits || walker.result.is_cycle) &&
           walker.result.squared_slope <= kSteepest * kSteepest;
}

// One run, with its figures for the whole population.
class Trial final : public HazeSink {
public:
    explicit Trial(const Domain& domain) : domain_(&domain) {}

    void add_points(int plane, std::span<const std::int32_t> /*bins*/, std::span<const double> amounts) override {
        const double variance = std::inner_product(amounts.begin(), amounts.end(), amounts.begin(), 0.0);
        for (int layer = 0; layer < domain_->layout.layers; ++layer) {
            for (int part = layer; part >= 0; part = domain_->layout.planes[part].base)
                seen.variance[layer] += part == plane ? variance : 0;
        }
    }
    void add_uniform(int /*plane*/, double /*amount*/) override {}
    void add_orbit(const Walker& walker, double area) override {
        for (int layer = 0; layer < kMaxLayers; ++layer)
            seen.variance[layer] += area * area * variance_of_hits(walker.result.plotted[layer]);
    }

    void run(const HazePlan& plan, std::uint64_t key) {
        HazeSampler sampler(*domain_, plan);
        sampler.run(key, *this);
        seen.found = static_cast<double>(sampler.subsets.found);
        seen.drawing_cost = sampler.subsets.drawing_cost;
        seen.moving_cost = sampler.metropolis.cost;
        seen.setup_cost = sampler.ensembles.setup_cost;
        seen.spreading_cost = sampler.ensembles.member_cost;
        walkers = static_cast<double>(sampler.subsets.walkers().size());
        for (const Walker& walker : sampler.subsets.walkers()) {
            for (int layer = 0; layer < kMaxLayers; ++layer)
                seen.light[layer] += walker.weight / walker.target * walker.result.plotted[layer];
            const double stride = stride_in(domain_->window(), walker.result.squared_slope);
            if (dwells(walker)) seen.dwelling.push_back(box_around(walker.probe.c, 2 * stride * Complex(1, 1)));
        }
    }

    double cost() const { return seen.drawing_cost + seen.moving_cost + seen.setup_cost + seen.spreading_cost; }

    HazePilot seen;
    double walkers = 0;

private:
    const Domain* domain_;
};

}  // namespace

HazePilot measure_haze(const Domain& domain, HazePlan plan, std::uint64_t key, double budget,
                       const std::atomic<bool>& interrupted) {
    plan.population = kPopulation;
    std::vector<Trial> trials;
    const auto run_up_to = [&](int runs) {
        const int first = static_cast<int>(trials.size());
        trials.resize(runs, Trial(domain));
        parallel_for(runs - first, domain.context.threads, [&](int index) {
            if (!interrupted) trials[first + index].run(plan, mix(key, first + index));
        });
    };
    run_up_to(kFirstRuns);
    double cost = 1;
    for (const Trial& trial : trials) cost += trial.cost();
    run_up_to(static_cast<int>(std::clamp<double>(kFirstRuns * budget / cost, kFirstRuns, kMostRuns)));

    HazePilot pilot;
    const auto runs = static_cast<double>(trials.size());
    // A run ends with more walkers or fewer than planned, by the weight that it has found.
    double walkers = 1e-9;
    for (const Trial& trial : trials) walkers += trial.walkers;
    for (const Trial& trial : trials) {
        const HazePilot& seen = trial.seen;
        for (int layer = 0; layer < kMaxLayers; ++layer) {
            pilot.light[layer] += seen.light[layer] / runs;
            pilot.variance[layer] += seen.variance[layer] * walkers / (runs * runs);
        }
        pilot.found += seen.found / (kPopulation * runs);
        pilot.drawing_cost += seen.drawing_cost / (kPopulation * runs);
        pilot.moving_cost += seen.moving_cost / (kPopulation * runs);
        pilot.setup_cost += seen.setup_cost / walkers;
        pilot.spreading_cost += seen.spreading_cost / walkers;
        pilot.dwelling.insert(pilot.dwelling.end(), seen.dwelling.begin(), seen.dwelling.end());
    }
    return pilot;
}

}  // namespace buddhabrot
