// Which parts of the plane of c a zoom samples as cells.
#pragma once

#include "sampling/zoom/ghosts.hpp"

namespace buddhabrot {

// Chooses the parts of the plane of c that a narrow view samples directly, as cells: its largest patches, the patches
// whose orbits dwell in it, and the small copies whose ghosts it holds. Any choice gives the same density.
class Covering {
public:
    explicit Covering(const Domain& domain) : domain_(&domain) {}

    // Searches on from what is known, and covers more of the survey's tree.
    void extend(Survey& survey, const Learning& learning);
    // Covers the copies that are worth it, which shows only once the survey has probed the patches.
    void cover_copies(Survey& survey, const Learning& learning, const LayerValues& haze_light) const;

    const SourcesByLevel& sources() const { return sources_; }
    // Those of the copies.
    std::vector<DensityFloor> density_floors(const Survey& survey, const LayerValues& haze_light) const;

private:
    void cover_grid_patches(Survey& survey, PatchFinder& finder, const Learning& learning);
    void cover_nested_patches(Survey& survey, PatchFinder& finder, const Learning& learning);

    const Domain* domain_;
    std::vector<Patch> grid_patches_;  // the largest that Newton's method has found from a grid
    std::vector<Patch> all_patches_;
    SourcesByLevel sources_;
    Ghosts ghosts_;
};

}  // namespace buddhabrot
