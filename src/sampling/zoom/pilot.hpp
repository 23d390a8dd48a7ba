// Trial runs of the chains, which are never deposited, and what they say about how to run them.
#pragma once

#include "sampling/zoom/chains.hpp"

namespace buddhabrot {

struct HazeEffort {
    int sweeps = 0;
    double cost_a_walker = 0;
    double cost = 0;  // that the chains deserve, in the units of an Allocation
};

// Variances and costs are those of one walker, and the weight that of a run.
struct Haze {
    LayerValues light{};
    LayerValues grain{};                 // the variance that a sweep leaves in the pixels
    double level_variance_a_walker = 0;  // the relative variance of the level
    double subset_cost = 0;
    double sweep_cost = 0;
    double weight = 0;
    std::vector<Box> poorly_mixed;

    HazeEffort effort(const Domain& domain, const LayerValues& all_light) const;
};

// Takes about `budget` cycles.
Haze measure_haze(const Domain& domain, ChainPlan plan, std::uint64_t key, double budget,
                  const std::atomic<bool>& interrupted);

}  // namespace buddhabrot
