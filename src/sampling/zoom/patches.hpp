#pragma once

#include <glm/mat2x2.hpp>
#include <vector>

#include "sampling/domain.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// Finds where orbits are at the step `Probe::only`, and their derivatives, however far that is from the view.
class StepProbes {
public:
    struct Point {
        bool has_escaped;
        WindowPoint place;    // in the view's coordinates
        glm::dmat2 jacobian;  // d(place) / d(origin)
        double slope;         // |dz / d(origin)|
    };

    StepProbes(const Domain& domain, const Projection& view);

    // The orbit of c from its start.
    Probe orbit(Complex c, int step) const { return {c, middle_of(domain_.subject.fractal.start), 0, step}; }
    std::vector<Point> trace(std::span<const Probe> probes);
    // In cycles, so far.
    double cost() const { return cost_; }

private:
    const Domain& domain_;
    Dynamics dynamics_;
    int level_;  // whose window holds every point of every orbit
    Projection window_;
    double cost_ = 0;
};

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

// One step of Newton's method from a hit at `place` in the view's coordinates, with the box that its derivative
// predicts.
struct NewtonStep {
    NewtonStep(WindowPoint place, const glm::dmat2& jacobian);

    bool is_sliver() const;

    glm::dmat2 to_side;  // from the view's coordinates to c
    Complex move;
    Complex half;
};

// That of a walker which is not anchored, roughly. Its c is the walker's own, and need not be the middle of its box.
Patch patch_around(const Walker& walker, const Projection& view);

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

    PatchFinder(const Domain& domain, const Goal& goal);

    // Adds the patches that these converge to. They may be those of an earlier search.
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
    Dynamics dynamics_;
    int top_level_;
    std::vector<Patch> patches_;
    double cost_ = 0;
};

// Finds the parts of the plane of c whose orbits dwell in or around the view.
//
// An orbit near a small copy of the set returns to the same few places hundreds of times, and draws a small figure at
// each: a ghost. In a much wider window that light is negligible, so the haze sampler, which comes from one, all but
// never meets it. But the orbit's first hit belongs to a large patch. That patch may be out of reach of a grid, inside
// a larger copy; then the view lies in that copy's ghost, which has a large patch of its own, and so on up to one that
// the grid finds. So the search descends through the nested windows. At each level it probes the largest patches at
// that window's size, and solves for their orbits' later hits, which gives the patches of the levels below.
//
// Nothing here is deposited, so it is free to favour whatever looks promising.

// A patch, at the size of one level's window.
struct HazeSource {
    Box box;
    double later_hits = 0;  // of its orbits on average, after the first: a rough figure, and 0 unless some dwell

    double light() const { return measure_of(box) * (1 + later_hits); }
};

// For each level from 0 up, brightest first.
using SourcesByLevel = std::vector<std::vector<HazeSource>>;

struct Learning {
    int generation;
    double budget;  // of that generation's learning, in cycles
};

struct SourceSearch {
    double budget;  // in cycles
    int limit;      // of a probe's steps
    std::uint64_t key;
};

SourcesByLevel find_sources(const Domain& domain, PatchFinder& finder, const SourceSearch& search);

}  // namespace buddhabrot
