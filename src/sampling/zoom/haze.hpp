// One estimate of the haze: a subset simulation, whose walkers are then spread over the pixels. Each run is unbiased on
// its own, and needs no burn-in, since the walkers start properly weighted.
#pragma once

#include <mutex>
#include <vector>

#include "sampling/zoom/ensemble.hpp"
#include "sampling/zoom/subset_simulation.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

class HazeSampler {
public:
    HazeSampler(const Domain& domain, const HazePlan& plan);

    // Returns the light that it found. A trial only plans its ensembles.
    LayerValues run(std::uint64_t key, std::uint64_t index, HazeSink& sink, bool is_trial = false);
    std::uint64_t take_iteration_count();

    // Public so that a pilot run can read their costs.
    Metropolis metropolis;
    SubsetSimulation subsets;
    Ensembles ensembles;

private:
    void run_chains(std::span<Walker> cycles, HazeSink& sink);

    const Domain& domain_;
    const HazePlan& plan_;
    Random random_{0};
};

// The error of each layer's whole light, from how the runs differ. Any thread may use it.
class RunSpread {
public:
    // Each run from now on has this mass. The lights are the plan's estimates.
    void begin_phase(double mass, const LayerValues& cell_light, const LayerValues& haze_light);
    void add(const LayerValues& light);
    LayerValues relative_error() const;

private:
    struct Runs {
        double mass;
        LayerValues cell_light;
        // Lights are counted in whole units, so that their sums are the same in any order.
        LayerValues unit;
        LayerValues sum{};
        LayerValues squares{};
        double count = 0;
    };

    mutable std::mutex mutex_;
    std::vector<Runs> phases_;
};

}  // namespace buddhabrot
