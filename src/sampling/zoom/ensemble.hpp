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
#pragma once

#include <vector>

#include "sampling/zoom/chart.hpp"
#include "sampling/zoom/metropolis.hpp"

namespace buddhabrot {

// A set of layers, a bit for each.
using LayerSet = std::uint8_t;

// The members of ensembles: uniform samples of charts, traced together so that the vector lanes stay full.
class Members {
public:
    // The members of one chart, by their indices.
    struct Draw {
        std::size_t first = 0;
        std::size_t count = 0;

        std::size_t end() const { return first + count; }
    };

    Members(const Domain& domain, const Target& target) : domain_(domain), target_(target) {}

    void clear();
    std::size_t size() const { return size_; }
    // Draws independent, uniform aims, and traces them to the step of the walker's hit. `branch` is the walker's probe,
    // and must stay alive until finish().
    Draw draw(const Chart& chart, const Probe& branch, int count, Random& random);
    // Traces them to their end, which shows where they plot.
    void finish();
    // In estimated cycles.
    double cost_of(Draw draw, const Probe& branch) const;

    // Of each member:
    std::vector<std::int32_t> bins;            // or −1 if it misses the window, or is no part of the haze
    std::vector<std::int32_t> predicted_bins;  // likewise, by the surrogate
    std::vector<double> areas;                 // J, or 0 where the surrogate misses
    std::vector<Complex> c;
    std::vector<int> escape_times;
    std::vector<LayerSet> plotted;
    std::uint64_t iterations = 0;

private:
    void classify(Draw draw, const Probe& branch);
    void drop_cycles();

    const Domain& domain_;
    const Target& target_;
    Projection window_ = domain_.window();
    std::size_t size_ = 0;  // the vectors never shrink
    std::vector<std::pair<Draw, const Probe*>> draws_;
    PointBlock origins_;
    PointBlock hits_;
    PointBlock before_;
    Tails tails_;
};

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
        int members = 0;         // K
        LayerValues controls{};  // in each plane: b over a, or 0 for no control variate
        Members::Draw draw{};
    };

    // From values of the planes to those of the layers, which are sums of them.
    LayerValues by_layer(LayerValues values) const;
    LayerSet layers_of(const Walker& walker) const;
    double target_of(const Ensemble& ensemble, std::size_t member) const;
    // For those of which too few plot so far.
    void run_pilots(int aims, int enough_plotting, Random& random);
    void design(Ensemble& ensemble, double effort);
    // For a walker that has no chart, `draw` is empty.
    void deposit(const Ensemble& ensemble, HazeSink& sink);
    void deposit_plane(const Ensemble& ensemble, int plane, double area, double control, HazeSink& sink);

    const Domain& domain_;
    const Target& target_;
    // For each set of layers that plot a hit: f, and the planes that store the hit.
    std::array<double, kLayerSets> targets_{};
    std::array<LayerSet, kLayerSets> planes_{};
    std::vector<Ensemble> ensembles_;
    Members members_;
    std::vector<double> controls_;  // bⱼ Jⱼ, but for the plane's factor
    std::vector<std::int32_t> bins_;
    std::vector<double> amounts_;
};

}  // namespace buddhabrot
