// Finds the small copies of the set, and its bulbs, whose cycles pass through the view (formula/copies.hpp).
//
// Most are far too small for a survey to notice, yet one of their long orbits puts hundreds of hits into a few pixels.
// Met by chance, that is a speck. So they are solved for, which works from much farther away than they can be hit. Each
// then gets cells of its own, with a density that is worked out and not probed.
#pragma once

#include "formula/copies.hpp"
#include "sampling/cells/survey.hpp"
#include "sampling/zoom/patches.hpp"

namespace buddhabrot {

struct Ghosts {
    struct SmallCopy {
        Box box;
        int period = 0;
        double bounded_share = 0;  // of its box
        int ghosts = 0;            // in the view
        double ghost_radius = 0;   // in half windows
    };

    // Neyman's for those copies, on the scale of Survey::allocate(). `light` is that of the whole view.
    std::vector<DensityFloor> density_floors(const Domain& domain, const LayerValues& light) const;

    std::vector<SmallCopy> copies;
    std::vector<Box> cycle_patches;  // of the figures that are larger than the view, if bounded orbits are plotted
};

// Searches the view's `patches`. Only z^power + c has any, for a whole power.
Ghosts find_ghosts(const Domain& domain, std::span<const Patch> patches, const Learning& learning);

}  // namespace buddhabrot
