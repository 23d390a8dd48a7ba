// Finds the haze of a zoom: light from countless patches of c, each too small to look for on its own.
#pragma once

#include <memory>
#include <vector>

#include "sampling/mover.hpp"
#include "sampling/survey.hpp"

namespace buddhabrot {

struct ChainPlan {
    // Where to draw the first population from, for the widest window.
    std::shared_ptr<const Allocation> sources;
    LayerValues layer_importance{};
    // Its covered cells are someone else's.
    const CellTree* tree = nullptr;
    std::vector<Box> brightest_patches{};
    int population = 0;
    // What the population is expected to weigh in the view, or 0 if that is not known.
    double usual_mass = 0;
    int sweeps = 0;  // in the view itself

    std::uint64_t samples_a_run(int levels) const;
};

// Carries a population of orbits from a wide window down to the view.
class Descent {
public:
    Descent(const Domain& domain, const ChainPlan& plan, Mover& mover, Random& random);

    // Walkers that hit the view, and stand for all that do outside the covered cells, without bias.
    std::vector<Walker>& run();
    std::span<const Walker> walkers() const { return walkers_; }
    double mass() const;

private:
    // Makes walkers of the proposed orbits, which were drawn so many to an area.
    template <class DensityOf>
    void take_draws(DensityOf density_of);
    void populate();
    void redraw_middles(int level);
    void single_out_hits();
    void anchor_stuck_walkers();
    void resample(double count);
    void step_about();
    void jump_inward();
    void halve_window();
    // Puts the proposed orbits in their walkers' places, keeping what each stands for.
    void replace_orbits();

    const Domain& domain_;
    const ChainPlan& plan_;
    Mover& mover_;
    Random& random_;
    std::vector<Walker> walkers_;
    std::vector<Walker> next_walkers_;
};

}  // namespace buddhabrot
