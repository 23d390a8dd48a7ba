#include "sampling/zoom/covering.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/zoom/metropolis.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// These trade learning time against noise. With too little searching, the test "a zoom holds the ghosts of nested
// copies" fails; `build/viewer_bench` shows the time to the first picture.

// Shares of a generation's budget: for the grid of Newton's method, and for probing the cells of patches and of copies.
constexpr double kGridShare = 0.15;
constexpr double kPatchCellShare = 0.18;
constexpr double kCopyCellShare = 1;
// The first plan covers this many times as many of the patches that the search for sources has found. A short render
// has no other plan, and beside a bulb a hundred patches can be larger than a ghost's.
constexpr double kFirstNestedFactor = 2;
// For the search for sources. It finds most of what it can at once, so its share halves with each generation.
constexpr double kFirstSourceSearchShare = 0.8;
// In steps, and twice as many in each generation.
constexpr int kFirstSearchLimit = 384;
// What the cells of one patch and of one copy cost to probe, in probes of kTypicalSteps.
constexpr int kTypicalSteps = 100;
constexpr double kProbesPerPatch = 150;
constexpr double kProbesPerCopy = 200;
// Cells along the longer side of each, at least.
constexpr double kCellsPerPatch = 3;
constexpr double kCellsPerCopy = 1.5;
constexpr std::size_t kMostPatches = 1000;
constexpr std::size_t kMostCopies = 4000;
// About how long a plan is sampled, in multiples of the budget for learning it.
constexpr double kPaybackTime = 50;
constexpr std::size_t kFinestGrid = 512;  // starts along a side
constexpr double kSteepestPatch = 100;    // |dz / dc|
// In half windows. A patch of the search for sources that is wider is not covered if it meets other cells.
constexpr double kWidestOverlap = 2;
// A source is covered, however small, if its orbits have this many later hits.
constexpr double kDwellingHits = 0.5;

std::size_t affordable(const Domain& domain, double budget, double probes_each, std::size_t most) {
    const double cost = probes_each * domain.costs.probe({.steps = kTypicalSteps});
    return std::min(static_cast<std::size_t>(budget / cost), most);
}

// The largest patches, as many as the budget can probe.
std::span<const Patch> largest_of(const Domain& domain, std::span<const Patch> patches, double budget) {
    return patches.first(
        std::min(patches.size(), affordable(domain, kPatchCellShare * budget, kProbesPerPatch, kMostPatches)));
}

// Ensembles leave less grain than cells do, so a shallow zoom covers only the very largest, which give the picture its
// structure. A deep one needs the rest too, since a walker that comes upon one late gets a large weight.
std::span<const Patch> worth_covering(const Domain& domain, std::span<const Patch> patches) {
    constexpr double kShallowShare = 0.3;
    const double share = domain.is_shallow_zoom ? kShallowShare : 1;
    return patches.first(static_cast<std::size_t>(std::ceil(share * static_cast<double>(patches.size()))));
}

}  // namespace

void Covering::cover_grid_patches(Survey& survey, PatchFinder& finder, const Learning& learning) {
    finder.add(grid_patches_);
    const std::size_t starts = affordable(*domain_, kGridShare * learning.budget, 1, kFinestGrid * kFinestGrid);
    finder.search_grid(static_cast<int>(std::sqrt(starts)));
    const std::span<const Patch> largest = largest_of(*domain_, finder.patches(), learning.budget);
    grid_patches_.assign(largest.begin(), largest.end());
    for (const Patch& patch : worth_covering(*domain_, largest)) survey.cover(patch.box, kCellsPerPatch);
}

void Covering::cover_nested_patches(Survey& survey, PatchFinder& finder, const Learning& learning) {
    finder.add(all_patches_);
    const SourceSearch search{std::ldexp(kFirstSourceSearchShare, -learning.generation) * learning.budget,
                              kFirstSearchLimit << learning.generation,
                              mix(domain_->context.key, ~learning.generation)};
    sources_ = find_sources(*domain_, finder, search);
    all_patches_ = finder.patches();
    // Beside a large bulb the search finds patches by the hundred, wide and mostly dark, that overlap those of the
    // grid.
    const auto cover_if_apart = [&](const Box& box) {
        std::vector<int> leaves;
        survey.tree().find_leaves(box, leaves);
        const auto is_covered = [&](int leaf) { return survey.tree()[leaf].covered; };
        if (box.width() < kWidestOverlap / z_gain(domain_->window()) || std::ranges::none_of(leaves, is_covered))
            survey.cover(box, kCellsPerPatch);
    };
    const double budget = learning.generation == 0 ? kFirstNestedFactor * learning.budget : learning.budget;
    for (const Patch& patch : worth_covering(*domain_, largest_of(*domain_, all_patches_, budget)))
        cover_if_apart(patch.box);
    if (sources_.empty()) return;
    for (const HazeSource& source : sources_[0]) {
        if (source.later_hits >= kDwellingHits) cover_if_apart(source.box);
    }
}

void Covering::extend(Survey& survey, const Learning& learning) {
    // With both z₀ and c spread out, no c in particular leads to the view.
    const bool is_julia = domain_->dynamics.julia_c.has_value();
    const Box& start = domain_->subject.fractal.start;
    if (!is_julia && (start.width() > 0 || start.height() > 0)) return;
    // All patches then show the same picture, which ensembles draw better than cells.
    if (domain_->zoom_levels > 0 && place_decides_escape(*domain_)) return;
    PatchFinder finder(*domain_, {domain_->window(), kSteepestPatch});
    cover_grid_patches(survey, finder, learning);
    if (domain_->zoom_levels == 0) return;
    cover_nested_patches(survey, finder, learning);
    ghosts_ = find_ghosts(*domain_, all_patches_, learning);
    for (const Box& patch : ghosts_.cycle_patches) survey.cover(patch, kCellsPerCopy);
}

void Covering::cover_copies(Survey& survey, const Learning& learning, const LayerValues& haze_light) const {
    // A copy pays if it saves as large a share of the variance as its cells take of the time until the next plan.
    const std::size_t most = affordable(*domain_, kCopyCellShare * learning.budget, kProbesPerCopy, kMostCopies);
    const double least_saving =
        kProbesPerCopy * domain_->costs.probe({.steps = kTypicalSteps}) / (kPaybackTime * learning.budget);
    survey.cover_where_it_pays(density_floors(survey, haze_light), kCellsPerCopy, least_saving, most, haze_light);
}

std::vector<DensityFloor> Covering::density_floors(const Survey& survey, const LayerValues& haze_light) const {
    LayerValues light = survey.light();
    for (int layer = 0; layer < kMaxLayers; ++layer) light[layer] += haze_light[layer];
    return ghosts_.density_floors(*domain_, light);
}

}  // namespace buddhabrot
