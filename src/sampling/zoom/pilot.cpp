#include "sampling/zoom/pilot.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

constexpr int kPopulation = 128;
constexpr int kSweeps = 6;
constexpr int kFirstRuns = 4;
constexpr int kMostRuns = 512;

struct Trial final : HazeSink {
    void add_point(int /*bin*/, const LayerValues& amounts) override {
        for (int plane = 0; plane < kMaxLayers; ++plane) point_variance[plane] += amounts[plane] * amounts[plane];
    }
    void add_uniform(const LayerValues& /*amounts*/) override {}
    void add_orbit(const Walker& walker, double area) override {
        for (int layer = 0; layer < kMaxLayers; ++layer) {
            orbit_variance[layer] += area * area * variance_of_hits(walker.result.plotted[layer]);
        }
    }

    LayerValues light{};
    LayerValues point_variance{};
    LayerValues orbit_variance{};
    double subset_cost = 0;
    double sweep_cost = 0;
    double weight = 0;
    std::vector<Box> poorly_mixed;
};

}  // namespace

Haze measure_haze(const Domain& domain, ChainPlan plan, std::uint64_t key, double budget,
                  const std::atomic<bool>& interrupted) {
    plan.population = kPopulation;
    plan.sweeps = kSweeps;
    std::vector<Trial> trials;
    const auto run_up_to = [&](int runs) {
        const int first = static_cast<int>(trials.size());
        trials.resize(runs);
#pragma omp parallel for schedule(dynamic) num_threads(domain.context.threads)
        for (int run = first; run < runs; ++run) {
            if (interrupted) continue;
            Chains chains(domain, plan);
            Trial& trial = trials[run];
            trial.light = chains.run(mix(key, run), trial);
            trial.weight = chains.weight();
            trial.poorly_mixed = chains.poorly_mixed();
            trial.subset_cost = chains.subset_cost;
            trial.sweep_cost = (chains.metropolis.cost - chains.subset_cost) / (kSweeps + 1);
        }
    };
    run_up_to(kFirstRuns);
    double cost = 1;
    for (const Trial& trial : trials) cost += trial.subset_cost + (kSweeps + 1) * trial.sweep_cost;
    run_up_to(static_cast<int>(std::clamp<double>(kFirstRuns * budget / cost, kFirstRuns, kMostRuns)));

    Haze haze;
    const auto runs = static_cast<double>(trials.size());
    for (const Trial& trial : trials) {
        for (int layer = 0; layer < domain.layout.layers; ++layer) {
            double variance = trial.orbit_variance[layer];
            for (int plane = layer; plane >= 0; plane = domain.layout.planes[plane].base)
                variance += trial.point_variance[plane];
            haze.light[layer] += trial.light[layer] / runs;
            haze.grain[layer] += variance * kPopulation * kSweeps / runs;
        }
        haze.weight += trial.weight / runs;
        haze.poorly_mixed.insert(haze.poorly_mixed.end(), trial.poorly_mixed.begin(), trial.poorly_mixed.end());
        haze.subset_cost += trial.subset_cost / kPopulation / runs;
        haze.sweep_cost += trial.sweep_cost / kPopulation / runs;
    }
    const double level = sum(haze.light);
    for (const Trial& trial : trials) {
        if (level > 0)
            haze.level_variance_a_walker += std::pow(sum(trial.light) / level - 1, 2) * kPopulation / (runs - 1);
    }
    return haze;
}

// An error in the level costs each pixel alike, so a small image wants more walkers and a large one more sweeps.
HazeEffort Haze::effort(const Domain& domain, const LayerValues& all_light) const {
    // A few trials miss the rare walkers that cause most of either noise.
    constexpr double kLeastLevelVariance = 20;
    constexpr double kLeastGrain = 0.02;
    double level_variance = 0;
    double grain_variance = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        if (light[layer] == 0) continue;
        const double squared_share = std::pow(light[layer] / all_light[layer], 2);
        level_variance += squared_share * std::max(level_variance_a_walker, kLeastLevelVariance) /
                          static_cast<double>(domain.layout.plane_bins());
        grain_variance += squared_share * kLeastGrain + grain[layer] / (all_light[layer] * all_light[layer]);
    }
    const double best_sweeps =
        level_variance > 0 ? std::sqrt(grain_variance * subset_cost / (level_variance * sweep_cost)) : 0;
    HazeEffort effort;
    // A walker's sweeps are not independent, so it gets fewer than the model says, and the chains get more time.
    effort.sweeps = static_cast<int>(std::clamp(0.5 * best_sweeps, 8.0, 128.0));
    effort.cost_a_walker = subset_cost + (effort.sweeps + 1) * sweep_cost;
    effort.cost = 2 * std::sqrt((level_variance + grain_variance / effort.sweeps) * effort.cost_a_walker);
    return effort;
}

}  // namespace buddhabrot
