// Subset simulation (Au and Beck, 2001): reaches a view that is too small to hit by chance through nested windows, each
// half the size of the last. Each step keeps the population properly weighted, as walker.hpp defines it:
//
//     populate          importance sampling from a density p:      w = f(x) / p(x)
//     single_out_hits   one of an orbit's k hits, at random:       w / f is multiplied by k
//     resample          systematic resampling:                     E[copies] · new w = w
//     decorrelate       Metropolis moves, which leave f invariant: w stays
//     jump_inward       a jump, of which both outcomes are kept:   w times the probability of each
//     narrow_window     reweighting to the next window's target:   w / f stays
//     redraw_sources    drops the walkers in some boxes of c, and populates just those afresh
#pragma once

#include <memory>
#include <vector>

#include "sampling/cells/survey.hpp"
#include "sampling/zoom/depth.hpp"
#include "sampling/zoom/metropolis.hpp"
#include "sampling/zoom/patches.hpp"

namespace buddhabrot {

struct HazePlan {
    // The density of c from which the first population is drawn.
    std::shared_ptr<const Allocation> proposal;
    Target target;
    SourcesByLevel redrawn{};     // see redraw_sources
    int first_level = 0;          // of the window that the first population has to hit
    int population = 0;           // walkers in the view
    double draws_per_walker = 0;  // values of c tried for the first population, for each of those walkers
    // The expected sum of the weights in the view, or 0 if that is not known.
    double expected_weight = 0;
    double effort = 0;  // sets the size of the ensembles; see ensemble.hpp

    // The values of c that a run tries, roughly.
    double samples_per_run() const;
};

// Carries a population of orbits from a wide window down to the view.
class SubsetSimulation {
public:
    SubsetSimulation(const Domain& domain, const HazePlan& plan, Metropolis& metropolis, Random& random);

    // Walkers that hit the view, and stand for all that do outside the covered cells. `index` counts the runs of a
    // plan.
    std::vector<Walker>& run(std::uint64_t index = 0);
    std::span<const Walker> walkers() const { return walkers_; }

    // Summed over all runs: the cycles spent on draws, and the walkers of the first populations.
    double drawing_cost = 0;
    std::size_t found = 0;

private:
    struct Draw {
        Probe probe;
        double area;  // of c, that it stands for
    };

    void add_draw(const Probe& probe, double area);
    void sift_draws();
    // Those of the draws so far that plot in the window.
    void add_walkers();
    void populate();
    void redraw_sources(int level);
    void single_out_hits();
    std::optional<Probe> anchor_for(const Walker& walker) const;
    void go_to_first_hits();
    double total_weight() const;
    void resample(double count);
    void decorrelate(int sweeps);
    void jump_inward(WindowPoint narrowing);
    void narrow_window(WindowPoint narrowing);
    // Traces the orbit that `orbit_for(walker)` gives, if any, and puts it in the walker's place with the same area
    // w / f. If it `keeps_light`, it also counts as plotted where the walker was.
    template <class OrbitFor>
    void replace_orbits(OrbitFor orbit_for, bool keeps_light = false);

    const Domain& domain_;
    const HazePlan& plan_;
    Metropolis& metropolis_;
    Random& random_;
    NestedWindows windows_;
    double blur_ = 0;
    std::vector<Draw> draws_;
    std::vector<Draw> sifted_;
    Tails tails_;
    std::vector<Walker> walkers_;
    std::vector<Walker> next_walkers_;
};

}  // namespace buddhabrot
