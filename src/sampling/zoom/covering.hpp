#pragma once

#include "sampling/zoom/small_copies.hpp"
#include "sampling/zoom/sources.hpp"

namespace buddhabrot {

// Chooses the parts of the plane of c that a narrow view samples directly, as cells: its largest patches, the patches
// whose orbits dwell in it, and the small copies whose ghosts it holds. Any choice gives the same density.
class Covering {
public:
    struct Effort {
        int generation;
        double budget;  // of that generation's learning, in cycles
    };

    explicit Covering(const Domain& domain) : domain_(&domain) {}

    // The patches of a view nearby, as guesses.
    void start_from(std::vector<Patch> patches) { grid_patches_ = std::move(patches); }
    // Searches on from what is known, and covers more of the survey's tree.
    void extend(Survey& survey, const Effort& effort, const std::atomic<bool>& interrupted);
    // Covers the copies that are worth it, which shows only once the survey has probed the patches.
    void cover_copies(Survey& survey, const Effort& effort, const LayerValues& haze_light) const;

    // The largest that Newton's method finds from a grid.
    const std::vector<Patch>& grid_patches() const { return grid_patches_; }
    const SourcesByLevel& sources() const { return sources_; }
    // Those of the copies.
    std::vector<DensityFloor> density_floors(const Survey& survey, const LayerValues& haze_light) const;

private:
    void cover_grid_patches(Survey& survey, PatchFinder& finder, const Effort& effort);
    void cover_nested_patches(Survey& survey, PatchFinder& finder, const Effort& effort,
                              const std::atomic<bool>& interrupted);
    void find_copies(const Effort& effort, const std::atomic<bool>& interrupted);

    const Domain* domain_;
    std::vector<Patch> grid_patches_;
    std::vector<Patch> all_patches_;
    SourcesByLevel sources_;
    std::vector<Patch> nuclei_;
    std::vector<SmallCopy> copies_;
};

}  // namespace buddhabrot
