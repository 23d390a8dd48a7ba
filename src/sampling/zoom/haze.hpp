// One estimate of the haze: a subset simulation, whose walkers are then spread over the pixels. Each run is unbiased on
// its own, and needs no burn-in, since the walkers start properly weighted.
#pragma once

#include <vector>

#include "sampling/zoom/ensemble.hpp"
#include "sampling/zoom/subset_simulation.hpp"

namespace buddhabrot {

class HazeSampler {
public:
    HazeSampler(const Domain& domain, const HazePlan& plan);

    void run(std::uint64_t key, HazeSink& sink);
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

}  // namespace buddhabrot
