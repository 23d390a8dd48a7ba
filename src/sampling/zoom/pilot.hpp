// Pilot runs of the haze sampler, which are never deposited, and what they say about how to run it.
#pragma once

#include "sampling/zoom/haze.hpp"

namespace buddhabrot {

struct HazePilot {
    LayerValues light{};
    // For each walker of the population, with costs in cycles:
    LayerValues variance{};  // summed over the pixels
    double found = 0;        // in the first window
    double drawing_cost = 0;
    double moving_cost = 0;
    double setup_cost = 0;
    double spreading_cost = 0;
    // Large patches whose orbits have many hits, which cells sample better.
    std::vector<Box> dwelling;
};

// Takes about `budget` cycles.
HazePilot measure_haze(const Domain& domain, HazePlan plan, std::uint64_t key, double budget,
                       const std::atomic<bool>& interrupted);

}  // namespace buddhabrot
