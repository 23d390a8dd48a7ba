#pragma once

#include <memory>
#include <optional>

#include "sampling/zoom/pilot.hpp"

namespace buddhabrot {

// Learns how to sample the haze, from a survey of the widest window and from pilot runs. Each pilot corrects the plan
// that it ran with, so that the time is shared in fixed ratios between finding walkers, moving them and spreading them.
class HazePlanner {
public:
    struct Outcome {
        HazePlan plan;
        LayerValues light{};
        // For each walker of the population:
        LayerValues variance{};
        double cost = 1;  // in cycles
        std::vector<Box> dwelling{};
    };

    explicit HazePlanner(const Domain& domain);

    // The plan leaves out the covered cells of `cells`, and refers to its tree. Takes about `budget` cycles.
    Outcome learn(const Survey& cells, const SourcesByLevel& sources, double budget, int probe_limit,
                  const std::atomic<bool>& interrupted);

private:
    void weigh_layers(const LayerValues& cell_light, bool has_run_pilot);
    Outcome corrected_by(const HazePilot& pilot, const LayerValues& cell_light);

    const Domain* domain_;
    int generation_ = 0;
    std::optional<Survey> survey_;
    HazePlan plan_;
    LayerValues light_{};
};

}  // namespace buddhabrot
