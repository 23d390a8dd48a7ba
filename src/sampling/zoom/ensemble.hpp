// Spreads the light of walkers with one hit over the pixels, by multiple-proposal Metropolis.
//
// A walker y₀ of weight w is joined by K states y₁ … y_K that are uniform in its chart and hit at its step. Moving to
// yⱼ with the probability f(yⱼ) / Σ f leaves f invariant, so the expected outcome is deposited: each member that plots
// gets
//
//     a = w / Σₖ f(yₖ).
//
// One of two control variates, each of mean 0, can cancel most of the grain. Where hits land in the pixels uⱼ that they
// were aimed at, it is
//
//     − b Σⱼ (δ(uⱼ) − its mean over the aims).
//
// Where they land elsewhere, at vⱼ, but most of a member's cost lies in finding whether it plots, M more members are
// traced only to their hits v′ₘ. That is two-level Monte Carlo:
//
//     − b (Σⱼ δ(vⱼ) − K / M · Σₘ δ(v′ₘ)).
//
// K and M come from a pilot of other states of the chart, and so say nothing of y₀. b is fixed before the aims are
// drawn.
#pragma once

#include <vector>

#include "sampling/cells/survey.hpp"
#include "sampling/zoom/chart.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// The members of ensembles: uniform samples of charts, traced together so that the vector lanes stay full.

// A set of layers, a bit for each.
using LayerSet = std::uint8_t;

class Members {
public:
    // The members of one chart, by their indices.
    struct Draw {
        std::size_t first = 0;
        std::size_t count = 0;

        std::size_t end() const { return first + count; }
    };

    // States in the covered cells of `tree` plot nothing.
    Members(const Domain& domain, const CellTree& tree);

    void clear();
    std::size_t size() const { return size_; }
    // Draws independent, uniform aims, and traces them to the step of the walker's hit. `branch` is the walker's probe,
    // and must stay alive until finish().
    Draw draw(const Chart& chart, const Probe& branch, int count, Random& random);
    // The same for members of which only the bin is wanted. They are not traced on.
    Draw draw_unfinished(const Chart& chart, const Probe& branch, int count, Random& random);
    // Traces those of draw() to their end, which shows where they plot.
    void finish();
    // In estimated cycles: what one member costs up to its hit, and what all of a draw cost from there on.
    double cost_to_hit(const Chart& chart, const Probe& branch) const;
    double cost_to_finish(Draw draw, const Probe& branch) const;

    // Of each member:
    std::vector<std::int32_t> bins;        // or −1 if it misses the window
    std::vector<std::int32_t> aimed_bins;  // or −1 unless the chart aims at pixels, and at one of them
    std::vector<Complex> c;
    std::vector<int> escape_times;
    std::vector<LayerSet> plotted;
    std::uint64_t iterations = 0;

private:
    Draw trace_to_hits(const Chart& chart, const Probe& branch, int count, Random& random, Tails* tails);
    void classify(Draw draw, const Probe& branch);
    void drop_cycles();

    const Domain& domain_;
    const CellTree& tree_;
    Projection window_;
    std::size_t size_ = 0;  // the vectors never shrink
    std::vector<std::pair<Draw, const Probe*>> draws_;
    PointBlock origins_;
    PointBlock hits_;
    PointBlock before_;
    Tails tails_;
};

class Ensembles {
public:
    // States in the covered cells of `tree` are left out.
    Ensembles(const Domain& domain, const CellTree& tree, const LayerValues& layer_importance);

    // An ensemble gets K = effort · √(variance / cost) members, with the variance and the cycles of one member.
    void spread(std::span<const Walker> walkers, double effort, Random& random, HazeSink& sink);
    std::uint64_t take_iteration_count();

    // Summed over the walkers so far: the relative variance that their charts leave over the pixels, and cycles.
    double unevenness = 0;
    double member_cost = 0;
    double setup_cost = 0;  // of charts and pilots

private:
    static constexpr int kLayerSets = 1 << kMaxLayers;

    enum class Control { kAims, kUnfinishedMembers };
    using PlaneCounts = std::array<int, kMaxLayers>;

    struct Pilot {
        int aims = 0;
        int aims_in_window = 0;
        int hits = 0;
        int plotting = 0;
        double target_sum = 0;
        double cost_to_hit = 0;  // of one member
        double cost = 0;         // of all
        // In each plane: all, and those in the pixel that was aimed at.
        PlaneCounts deposits{};
        PlaneCounts as_aimed{};
        LayerValues squared_targets{};  // summed over each plane's deposits
        // Σ f and Σ f² of the members that a prior expects in bands, however few were seen.
        double prior_targets = 0;
        double prior_squares = 0;
    };
    // How an ensemble is sampled.
    struct Design {
        Control control = Control::kAims;
        LayerValues shares{};  // for each plane: b over the expected a, or 0 for no control variate
        int members = 0;       // K
        int unfinished = 0;    // M
        double root_work = 0;  // √(variance · cost), which is least for the best design
    };
    struct Ensemble {
        const Walker* walker;
        Chart chart;
        Pilot pilot{};
        Design design{};
        Members::Draw draw{};
        Members::Draw unfinished{};
    };

    static Design design_with(Control control, const Pilot& pilot, double effort);
    void add_prior(Ensemble& ensemble) const;
    void run_pilots(int aims, Random& random);
    void draw_members(Ensemble& ensemble, double effort, Random& random);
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
