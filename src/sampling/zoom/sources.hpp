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
#pragma once

#include "sampling/zoom/patches.hpp"

namespace buddhabrot {

// A patch, at the size of one level's window.
struct HazeSource {
    Box box;
    double later_hits = 0;  // of its orbits on average, after the first: a rough figure, and 0 unless some dwell

    double light() const { return measure_of(box) * (1 + later_hits); }
};

// For each level from 0 up, brightest first.
using SourcesByLevel = std::vector<std::vector<HazeSource>>;

struct SourceSearch {
    double budget;  // in cycles
    int limit;      // of a probe's steps
    std::uint64_t key;
};

SourcesByLevel find_sources(const Domain& domain, PatchFinder& finder, const SourceSearch& search,
                            const std::atomic<bool>& interrupted);

}  // namespace buddhabrot
