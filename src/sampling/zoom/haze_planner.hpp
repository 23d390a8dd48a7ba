#pragma once

#include <memory>
#include <optional>

#include "sampling/zoom/patches.hpp"
#include "sampling/zoom/pilot.hpp"

namespace buddhabrot {

// Learns how to sample the haze, from a survey of the widest window and from pilots. Each pilot corrects the plan that
// it ran with, so that a walker's time is shared in fixed parts between finding it, moving it and spreading it.
class HazePlanner {
public:
    struct Outcome {
        HazePlan plan;
        LayerValues light{};
        // Of a population of one.
        LayerValues variance{};
        double cost = 1;
        std::vector<Box> dwelling{};
    };

    explicit HazePlanner(const Domain& domain);

    // The covered cells of `cells` are left to it, and the plan refers to them. Takes about `budget` cycles.
    Outcome learn(const Survey& cells, std::span<const Patch> patches, double budget, int probe_limit,
                  const std::atomic<bool>& interrupted);

private:
    void weigh_layers(const LayerValues& cell_light, const LayerValues& wide_light);
    Outcome corrected_by(const HazePilot& pilot);

    const Domain* domain_;
    int generation_ = 0;
    std::optional<Survey> survey_;
    HazePlan plan_;
    LayerValues light_{};
};

}  // namespace buddhabrot
