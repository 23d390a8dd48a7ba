// Spreads the haze over the pixels, by a Metropolis chain from each walker of a subset simulation. The walkers start
// properly weighted and the moves keep them so, hence each of the S sweeps is unbiased, with no burn-in, and deposits
// a = w / (f S). A jump from x to y, aimed at the uniformly random pixel u and accepted with the probability α,
// deposits
//
//     α a(y) δ_y + (1 − α) a(x) δ_x − β a(x) (δ_u − 1 / pixels).
//
// The first two terms are the expected outcome. The last is a control variate, whose mean is 0 for any β that was fixed
// before u was drawn. Where jumps land as aimed, it cancels the first term and leaves no grain.
#pragma once

#include <vector>

#include "sampling/zoom/subset_simulation.hpp"

namespace buddhabrot {

// Receives the haze. Amounts are for each plane of the film, as areas of c times weights in the plane's unit.
class HazeSink {
public:
    virtual ~HazeSink() = default;
    virtual void add_point(int bin, const LayerValues& amounts) = 0;
    // For every pixel alike.
    virtual void add_uniform(const LayerValues& amounts) = 0;
    // One with several hits, which has to be traced again.
    virtual void add_orbit(const Walker& walker, double area) = 0;
};

// A subset simulation, and then Metropolis chains in the view. Each run is an unbiased estimate on its own.
class Chains {
public:
    Chains(const Domain& domain, const ChainPlan& plan);

    // Returns each layer's hits, integrated over c.
    LayerValues run(std::uint64_t key, HazeSink& sink);

    // Of the last run.
    double weight() const { return subsets_.weight(); }
    // Bright boxes of c in which its walkers mixed poorly, and that cells would sample better.
    std::vector<Box> poorly_mixed() const;

    Metropolis metropolis;
    double subset_cost = 0;  // the part of the metropolis's cost

private:
    struct Record {
        Box leaf;  // the walker's own, which spares it a search of the tree for nearly every move
        double exact_jumps = 0;
        double jumps = 0;
        int arrival = 0;  // the sweep since which it has stayed put
    };

    std::span<const Metropolis::Move> try_sweep(std::span<const Walker> walkers, double reach);
    double acceptance_of(const Metropolis::Move& move, const Walker& walker) const;
    void take(const Metropolis::Move& move, Walker& walker);
    void warm_up(std::span<Walker> walkers);
    void emit_jump(const Walker& walker, const Metropolis::Move& move, double acceptance, HazeSink& sink);
    void emit_stay(const Walker& walker, int sweeps, HazeSink& sink) const;
    int bin_of(Place place) const;
    // What a walker with one hit deposits in a sweep.
    LayerValues amounts_of(const Walker& walker, double weight) const;

    const Domain& domain_;
    const ChainPlan& plan_;
    Random random_{0};
    SubsetSimulation subsets_;
    std::vector<Record> records_;
    LayerValues uniform_{};
};

}  // namespace buddhabrot
