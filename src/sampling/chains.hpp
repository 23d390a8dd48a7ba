// The haze of a zoom: light from countless patches of c, each too small to find. docs/how-it-works.md has the method.
#pragma once

#include <functional>
#include <vector>

#include "sampling/random.hpp"
#include "sampling/survey.hpp"

namespace buddhabrot {

struct ChainPlan {
    // Where to draw the first population from, for the widest window.
    std::shared_ptr<const Allocation> sources;
    LayerValues layer_importance{};
    // Its covered cells are someone else's.
    const CellTree* tree = nullptr;
    int population = 0;
    int sweeps = 0;  // in the view itself

    std::uint64_t samples_a_run(int levels) const;
};

// An orbit that hits the window, standing for `mass / value` of the plane of c.
struct Walker {
    Probe probe;
    ProbeResult result;
    double value = 0;  // what the chains are drawn in proportion to
    double mass = 0;
};

// Carries a population of orbits from a wide window down to the view. Each run is an unbiased estimate on its own.
class Chains {
public:
    // Receives an orbit and the area of c that it stands for.
    using Emit = std::function<void(const Walker& walker, double area)>;

    Chains(const Domain& domain, const ChainPlan& plan);

    void run(std::uint64_t key, const Emit& emit);

    std::uint64_t iterations = 0;
    double cost = 0;

private:
    void enter(int level);
    void populate();
    void halve_window();
    void anchor_stuck_walkers();
    void resample();
    // One Metropolis move for each walker. `leave(index, to)` can veto a move that would be accepted.
    template <class Leave>
    void sweep(double reach, Leave leave);
    void roam(const Emit& emit);

    void probe_all();
    // Replaces the walkers at `indices_` by the probes, keeping what each stands for.
    void reprobe();
    double value_of(const ProbeResult& result) const;
    // The move of a walker's origin that takes its hit about half way across the window.
    double stride_of(const ProbeResult& result) const;

    const Domain& domain_;
    const ChainPlan& plan_;
    double least_stride_;
    Random random_{0};
    Projection window_;
    double z_gain_ = 0;
    double c_gain_ = 0;
    std::vector<Walker> walkers_;
    std::vector<Walker> next_walkers_;
    std::vector<Probe> probes_;
    std::vector<ProbeResult> results_;
    std::vector<std::size_t> indices_;
    std::vector<double> scales_;
};

}  // namespace buddhabrot
