#pragma once

#include <vector>

#include "sampling/domain.hpp"

namespace buddhabrot {

// A box of c around a solution of "zₙ is the middle of the view", just large enough for zₙ to cover the view. Its light
// goes as its area. A zoom's visible structure comes from the largest, and some are far too small for draws to find.
struct Patch {
    Complex c;
    int step = 0;
    Box box;
    double reach = 0;  // the size of the search that found it; farther from c, its slope says nothing

    // For the view doubled in size `level` times.
    Box box_at(int level) const { return box_around(c, std::ldexp(0.5, level) * Complex(box.width(), box.height())); }
};

// Finds patches by Newton's method, from the hits that probes have in a wider window.
class PatchFinder {
public:
    struct Goal {
        Projection view;  // as a window
        double steepest;  // |dz / dc| of the hits that are solved for
    };
    struct Start {
        Complex c;
        double reach;  // the longest first move of Newton's method that is tried
    };

    PatchFinder(const Domain& domain, const Goal& goal, const std::atomic<bool>& interrupted);

    // Adds the patches that these converge to. They may be those of a view nearby, or of an earlier search.
    void add(std::span<const Patch> guesses);
    // From a grid over the region, with this many starts along its longer side.
    void search_grid(int grid);
    // Probes the starts in the window of `level`, and solves for the most promising hits that lead to no known patch.
    std::vector<ProbeResult> search(std::span<const Start> starts, int level, int limit, std::size_t most_solved);

    // Largest first.
    const std::vector<Patch>& patches() const { return patches_; }
    // The level of the widest window from whose hits Newton's method is likely to converge.
    int top_level() const { return top_level_; }
    // In cycles, so far.
    double cost() const { return cost_; }

private:
    std::vector<Patch> new_guesses(std::vector<Patch> guesses, int level, std::size_t most) const;

    const Domain& domain_;
    Goal goal_;
    const std::atomic<bool>& interrupted_;
    Dynamics dynamics_;
    int top_level_;
    std::vector<Patch> patches_;
    double cost_ = 0;
};

}  // namespace buddhabrot
