// Spreads the haze of a zoom over the pixels. docs/how-it-works.md has the method.
#pragma once

#include <vector>

#include "sampling/descent.hpp"

namespace buddhabrot {

// Receives the haze. Amounts are for each plane of the film, as areas of c times weights in the plane's unit.
class HazeSink {
public:
    virtual ~HazeSink() = default;
    virtual void add_point(int bin, const LayerValues& amounts) = 0;
    // For every pixel alike.
    virtual void add_wash(const LayerValues& amounts) = 0;
    // One with several hits, which has to be traced again.
    virtual void add_orbit(const Walker& walker, double area) = 0;
};

// A descent, and then Metropolis chains in the view. Each run is an unbiased estimate on its own.
class Chains {
public:
    Chains(const Domain& domain, const ChainPlan& plan);

    // Returns each layer's hits, integrated over c.
    LayerValues run(std::uint64_t key, HazeSink& sink);

    // Of the last run.
    double mass() const { return descent_.mass(); }
    // Bright boxes of c in which its walkers could not roam, and that cells would sample better.
    std::vector<Box> traps() const;

    Mover mover;
    double descent_cost = 0;  // the part of the mover's cost

private:
    struct Notes {
        Box leaf;  // the walker's own, which spares it a search of the tree for nearly every move
        double true_aims = 0;
        double aims = 0;
        int arrival = 0;  // the sweep since which it has stayed put
    };

    std::span<const Mover::Move> try_sweep(std::span<const Walker> walkers, double reach);
    double chance_of(const Mover::Move& move, const Walker& walker) const;
    void take(const Mover::Move& move, Walker& walker);
    void rehearse(std::span<Walker> walkers);
    void emit_jump(const Walker& walker, const Mover::Move& move, double chance, HazeSink& sink);
    void emit_stay(const Walker& walker, int sweeps, HazeSink& sink) const;
    int bin_of(Place place) const;
    // What a walker with one hit deposits in a sweep.
    LayerValues amounts_of(const Walker& walker, double mass) const;

    const Domain& domain_;
    const ChainPlan& plan_;
    Random random_{0};
    Descent descent_;
    std::vector<Notes> notes_;
    LayerValues wash_{};
};

}  // namespace buddhabrot
