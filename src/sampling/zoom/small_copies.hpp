// Finds the small copies of the set whose ghosts lie in the view.
//
// Each is far too small for a survey to notice, yet one of its long orbits puts hundreds of hits into a few pixels. Met
// by chance, that is a speck. So the copies are solved for, which works from much farther away than they can be hit:
// the nucleus of period p is where z_p = z₀. Each then gets cells of its own, with a density that is worked out and not
// probed.
#pragma once

#include "sampling/cells/survey.hpp"
#include "sampling/zoom/patches.hpp"

namespace buddhabrot {

struct SmallCopy {
    Box box;
    int period = 0;
    int ghosts = 0;           // the points of its cycle that are in the view
    double ghost_radius = 0;  // in half windows
};

// The goal of a PatchFinder whose patches are nuclei.
PatchFinder::Goal goal_of_nuclei(const Domain& domain);

// Searches the view's `patches` for nuclei, for about `budget` cycles.
void search_for_nuclei(const Domain& domain, PatchFinder& nuclei, std::span<const Patch> patches, double budget,
                       std::uint64_t key);

// Of those nuclei, the ones whose cycle attracts and passes through the view. Largest first.
std::vector<SmallCopy> copies_in_view(const Domain& domain, std::span<const Patch> nuclei);

// Neyman's density for the copy, on the scale of Survey::allocate(). `light` is that of the whole view.
DensityFloor density_floor_of(const Domain& domain, const SmallCopy& copy, const LayerValues& light);

}  // namespace buddhabrot
