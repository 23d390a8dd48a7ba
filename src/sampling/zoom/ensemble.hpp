// Spreads the light of walkers with one hit over the pixels, by multiple-proposal Metropolis.
//
// A walker y₀ of weight w is joined by K states y₁ … y_K that are uniform in its chart and hit at its step. Moving to
// yⱼ with the probability f(yⱼ) / Σ f leaves f invariant, so the expected outcome is deposited: each member that plots
// gets
//
//     a = w / Σₖ f(yₖ).
//
// Where hits land in the pixels uⱼ that they were aimed at, a control variate of mean 0 cancels their grain:
//
//     − b Σⱼ (δ(uⱼ) − its mean over the aims).
//
// K comes from a pilot of other states of the chart, and so says nothing of y₀. b is fixed before the aims are drawn.
#pragma once

#include <vector>

#include "sampling/zoom/haze_sink.hpp"
#include "sampling/zoom/members.hpp"

namespace buddhabrot {

class Ensembles {
public:
    // States in the covered cells of `tree` are left out.
    Ensembles(const Domain& domain, const CellTree& tree, const LayerValues& layer_importance);

    // An ensemble gets K = effort · √(variance / cost) members, with the variance and the cycles of one member.
    void spread(std::span<const Walker> walkers, double effort, Random& random, HazeSink& sink);
    std::uint64_t take_iteration_count();

    double member_cost = 0;
    double setup_cost = 0;  // of charts and pilots

private:
    static constexpr int kLayerSets = 1 << kMaxLayers;

    struct Pilot {
        int aims = 0;
        int aims_in_window = 0;
        int plotting = 0;
        double target_sum = 0;
        double cost = 0;
        std::array<int, kMaxLayers> as_aimed{};  // deposits in each plane

        // Of the aims in the window, the share that the control variate stands for.
        double control_share(int plane) const;
        int ensemble_size(double effort) const;
    };
    struct Ensemble {
        const Walker* walker;
        Chart chart;
        Pilot pilot{};
        Members::Draw draw{};
    };

    void run_pilots(int aims, Random& random);
    // For a walker that has no chart, `draw` is empty.
    void deposit(const Ensemble& ensemble, HazeSink& sink);
    void deposit_plane(const Ensemble& ensemble, int plane, double area, double control_area, HazeSink& sink);

    const Domain& domain_;
    // For each set of layers that plot a hit: f, and the planes that store the hit.
    std::array<double, kLayerSets> targets_{};
    std::array<LayerSet, kLayerSets> planes_{};
    std::vector<Ensemble> ensembles_;
    Members members_;
    std::vector<std::int32_t> bins_;
    std::vector<double> amounts_;
};

}  // namespace buddhabrot
