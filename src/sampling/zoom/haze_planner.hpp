// Learns how to sample the haze, from a survey of the widest window and from trial runs, which are never deposited.
#pragma once

#include <memory>
#include <optional>

#include "sampling/zoom/haze.hpp"

namespace buddhabrot {

// What trial runs have seen.
struct HazeTrial {
    LayerValues light{};
    // For each walker of the population, with costs in cycles:
    LayerValues grain{};    // the variance that its members leave, summed over the pixels
    double unevenness = 0;  // the relative variance over the pixels that is left with any number of members
    double found = 0;       // in the first window
    double drawing_cost = 0;
    double moving_cost = 0;
    double setup_cost = 0;
    double spreading_cost = 0;
    // Large patches whose orbits have many hits, which cells sample better.
    std::vector<Patch> dwelling;
    double dwelling_share = 0;  // of the walkers
};

// Each trial corrects the plan that it ran with, so that the time is well shared between finding walkers, moving them
// and spreading them.
class HazePlanner {
public:
    struct Outcome {
        HazePlan plan;
        LayerValues light{};
        double cost = 1;       // of a walker, in cycles
        double root_work = 0;  // √(relative variance · cost), on the scale of Survey::allocate()
        std::vector<Patch> dwelling{};
        bool mostly_dwells = false;  // so all of this is out of date once those patches are covered
    };

    explicit HazePlanner(const Domain& domain);

    // Learns where to draw the first walkers. The haze leaves out the covered cells of `cells`, and its plans refer to
    // that tree. `budget` is the generation's, in cycles.
    void survey(const Survey& cells, const SourcesByLevel& sources, double budget, int probe_limit);
    Outcome try_plan(const Survey& cells, double budget);

private:
    void weigh_layers(const LayerValues& cell_light, bool has_tried);
    // Returns the cycles for bringing one walker to the view.
    double plan_descent(const HazeTrial& trial);
    Outcome corrected_by(const HazeTrial& trial, const LayerValues& cell_light);

    const Domain* domain_;
    int surveys_ = 0;
    int trials_ = 0;
    std::optional<Survey> survey_;
    HazePlan plan_;
    LayerValues light_{};
};

}  // namespace buddhabrot
