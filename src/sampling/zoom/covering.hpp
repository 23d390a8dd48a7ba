// Which parts of the plane of c a zoom samples as cells.
#pragma once

#include "sampling/cells/survey.hpp"
#include "sampling/zoom/patches.hpp"

namespace buddhabrot {

// Finds the small copies of the set whose ghosts lie in the view.
//
// Each is far too small for a survey to notice, yet one of its long orbits puts hundreds of hits into a few pixels. Met
// by chance, that is a speck. So the copies are solved for, which works from much farther away than they can be hit:
// the nucleus of period p is where z_p = z₀. Each then gets cells of its own, with a density that is worked out and not
// probed.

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

// Chooses the parts of the plane of c that a narrow view samples directly, as cells: its largest patches, the patches
// whose orbits dwell in it, and the small copies whose ghosts it holds. Any choice gives the same density.
class Covering {
public:
    struct Learning {
        int generation;
        double budget;  // of that generation's learning, in cycles
    };

    explicit Covering(const Domain& domain) : domain_(&domain) {}

    // The patches of a view nearby, as guesses.
    void start_from(std::vector<Patch> patches) { grid_patches_ = std::move(patches); }
    // Searches on from what is known, and covers more of the survey's tree.
    void extend(Survey& survey, const Learning& learning);
    // Covers the copies that are worth it, which shows only once the survey has probed the patches.
    void cover_copies(Survey& survey, const Learning& learning, const LayerValues& haze_light) const;

    // The largest that Newton's method finds from a grid.
    const std::vector<Patch>& grid_patches() const { return grid_patches_; }
    const SourcesByLevel& sources() const { return sources_; }
    // Those of the copies.
    std::vector<DensityFloor> density_floors(const Survey& survey, const LayerValues& haze_light) const;

private:
    void cover_grid_patches(Survey& survey, PatchFinder& finder, const Learning& learning);
    void cover_nested_patches(Survey& survey, PatchFinder& finder, const Learning& learning);
    void find_copies(const Learning& learning);

    const Domain* domain_;
    std::vector<Patch> grid_patches_;
    std::vector<Patch> all_patches_;
    SourcesByLevel sources_;
    std::vector<Patch> nuclei_;
    std::vector<SmallCopy> copies_;
};

}  // namespace buddhabrot
