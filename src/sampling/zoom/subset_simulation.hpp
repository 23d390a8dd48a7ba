// Subset simulation (Au and Beck, 2001): reaches a view that is too small to hit by chance through nested windows, each
// half the size of the last. Each step keeps the population properly weighted, as walker.hpp defines it:
//
//     populate          importance sampling from a density p:      w = f(x) / p(x), but see BrightDraws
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

// Shares the weight of a bright draw with its neighbours, as soon as it is seen.
//
// One long orbit that dwells in the window can outweigh all other draws of a run, and leaves a cloud that takes many
// runs to fade. Around it, far more c are bright too, but mostly much less so, and they were as likely to be drawn. So
// the draw's area goes in equal parts to itself and to those of some fresh draws from a box around it that are bright.
// As in adaptive cluster sampling (Thompson, 1990), that is unbiased, because every bright c in the box would have been
// given the same box.

class BrightDraws {
public:
    // An orbit is bright if its target f, or that of one which lasts a little longer, would be `least_target` or more.
    // That must not depend on the draw itself.
    BrightDraws(const Domain& domain, const Target& target, Metropolis& metropolis, double least_target)
        : domain_(domain), target_(target), metropolis_(metropolis), least_target_(least_target) {}

    bool is_bright(const Walker& orbit) const;
    // The bright `draw`, which was uniform in `cell`, and its bright neighbours. Their weights are left to the caller.
    std::vector<Walker> cluster_of(const Walker& draw, const Box& cell, Random& random);

private:
    std::vector<Walker> bright_among(int count, const Box& box, Complex start, Random& random);

    const Domain& domain_;
    const Target& target_;
    Metropolis& metropolis_;
    double least_target_;
};

// The population in wider windows, as a multiple of that in the view.
inline constexpr double kSurplus = 2;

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

    // Walkers that hit the view, and stand for all that do outside the covered cells, without bias.
    std::vector<Walker>& run();
    std::span<const Walker> walkers() const { return walkers_; }

    // Summed over all runs: the cycles spent on draws, and the walkers of the first populations.
    double drawing_cost = 0;
    std::size_t found = 0;

private:
    struct Draw {
        Probe probe;
        std::size_t cell;  // the index of the box that it was drawn from
    };
    struct Found {
        Walker orbit;
        std::size_t cell;
    };

    void add_draw(const Draw& draw);
    void sift_draws();
    // Those of the draws so far that hit the window.
    std::vector<Found> probe_draws();
    // It stands for that area of c.
    void add_walker(Walker orbit, double area);
    void populate();
    void redraw_sources(int level);
    void single_out_hits();
    double total_weight() const;
    void resample(double count);
    void decorrelate(int sweeps);
    void jump_inward(WindowPoint narrowing);
    void narrow_window(WindowPoint narrowing);
    // Traces the orbit that `orbit_for(walker)` gives, if any, and puts it in the walker's place with the same area w /
    // f.
    template <class OrbitFor>
    void replace_orbits(OrbitFor orbit_for);

    const Domain& domain_;
    const HazePlan& plan_;
    Metropolis& metropolis_;
    Random& random_;
    NestedWindows windows_;
    std::vector<Draw> draws_;
    std::vector<Draw> sifted_;
    Tails tails_;
    std::vector<Walker> walkers_;
    std::vector<Walker> next_walkers_;
};

}  // namespace buddhabrot
