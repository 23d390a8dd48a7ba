// Spreads the light of walkers with one hit over the pixels, by multiple-proposal Metropolis.
//
// A walker y₀ of weight w is joined by K states y₁ … y_K that are uniform in its chart and hit at its step. Moving to
// yⱼ with the probability f(yⱼ) / Σ f leaves f invariant, so the expected outcome is deposited: each member that plots
// gets
//
//     a = w / Σₖ f(yₖ).
//
// Most members plot, so most of their grain is that of points which fall at random on a smooth picture. The chart's
// surrogate tells at next to no cost the pixel uⱼ in which each should land, and its Jacobian determinant Jⱼ there. A
// control variate of mean 0 then cancels that grain, and leaves only that of the members which differ from the rest:
//
//     − Σⱼ bⱼ (Jⱼ δ(uⱼ) − its mean over the aims).
//
// By the change of variables, that mean is a constant times the winding number of the surrogate's outline. So it is a
// polygon, and has no grain. K comes from a pilot of other states of the chart, and so says nothing of y₀. bⱼ comes
// from the pilot and the other members, and so says nothing of yⱼ.
//
// In a shallow zoom most of the noise is from long orbits that hit the view several times. There a state is a whole
// leg, and is known by its first hit. A member then deposits a at its later hits too, and they count in its f.
#pragma once

#include <vector>

#include "sampling/zoom/members.hpp"

namespace buddhabrot {

class Ensembles {
public:
    Ensembles(const Domain& domain, const Target& target);

    // An ensemble gets K = effort · √(variance / cost) members, with the variance and the cycles of one member. With no
    // sink, they are only planned.
    void spread(std::span<const Walker> walkers, double effort, Random& random, HazeSink* sink);
    std::uint64_t take_iteration_count();

    // Summed over the walkers so far:
    LayerValues light{};
    LayerValues grain{};    // the variance that their members are expected to leave, summed over the pixels
    double unevenness = 0;  // the relative variance over the pixels that is left with any number of members
    double member_cost = 0;
    double setup_cost = 0;  // of charts and pilots

private:
    static constexpr int kLayerSets = 1 << kMaxLayers;

    struct Pilot {
        int aims = 0;
        int predicted = 0;  // to land
        int plotting = 0;
        double target_sum = 0;
        double cost = 0;
        double squared_areas = 0;  // Σ J²
        // In each plane: its deposits, and Σ J of those in the predicted pixel.
        LayerValues deposits{};
        LayerValues as_predicted{};
    };
    struct Ensemble {
        const Walker* walker;
        Chart chart;
        Pilot pilot{};
        int members = 1;         // K + 1
        LayerValues controls{};  // in each plane: b over a, or 0 for no control variate
        Members::Draw draw{};
    };

    // From values of the planes to those of the layers, which are sums of them.
    LayerValues by_layer(LayerValues values) const;
    LayerSet layers_of(const Walker& walker) const;
    // Fills `member_targets_`, and returns their sum.
    double sum_targets(const Ensemble& ensemble);
    // For those of which too few plot so far.
    void run_pilots(int aims, int enough_plotting, Random& random);
    void design(Ensemble& ensemble, double effort);
    void deposit(const Ensemble& ensemble, HazeSink& sink);
    void deposit_plane(const Ensemble& ensemble, int plane, double area, double control, HazeSink& sink);

    const Domain& domain_;
    const Target& target_;
    // For each set of layers that plot a hit: f, and the planes that store the hit.
    std::array<double, kLayerSets> targets_{};
    std::array<LayerSet, kLayerSets> planes_{};
    std::vector<Ensemble> ensembles_;
    Members members_;
    std::vector<double> member_targets_;
    std::vector<double> controls_;  // bⱼ Jⱼ, but for the plane's factor
    std::vector<std::int32_t> bins_;
    std::vector<double> amounts_;
};

}  // namespace buddhabrot
