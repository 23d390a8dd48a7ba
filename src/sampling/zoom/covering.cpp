#include "sampling/zoom/covering.hpp"

#include <algorithm>
#include <cmath>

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
// For the search for nuclei, and for that for sources. The latter finds most of what it can at once, so its share
// halves with each generation.
constexpr double kNucleusSearchShare = 0.5;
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
// Starts along a side of the grid. With the patches of the view before, a coarse one is enough.
constexpr int kHintedGrid = 16;
constexpr std::size_t kFinestGrid = 512;
constexpr double kSteepestPatch = 100;  // |dz / dc|
// In half windows. A patch of the search for sources that is wider is not covered if it meets other cells.
constexpr double kWidestOverlap = 2;
// A source is covered, however small, if its orbits have this many later hits.
constexpr double kDwellingHits = 0.5;

std::size_t affordable(const Domain& domain, double budget, double probes_each, std::size_t most) {
    const double cost = probes_each * domain.costs.probe({.steps = kTypicalSteps});
    return std::min(static_cast<std::size_t>(budget / cost), most);
}

// The largest patches, as many as the budget can probe.
std::span<const Patch> covered_part(const Domain& domain, std::span<const Patch> patches, double budget) {
    return patches.first(
        std::min(patches.size(), affordable(domain, kPatchCellShare * budget, kProbesPerPatch, kMostPatches)));
}

}  // namespace

void Covering::cover_grid_patches(Survey& survey, PatchFinder& finder, const Effort& effort) {
    const bool is_hinted = effort.generation == 0 && !grid_patches_.empty();
    finder.add(grid_patches_);
    const std::size_t starts = affordable(*domain_, kGridShare * effort.budget, 1, kFinestGrid * kFinestGrid);
    finder.search_grid(is_hinted ? kHintedGrid : static_cast<int>(std::sqrt(starts)));
    const std::span<const Patch> largest = covered_part(*domain_, finder.patches(), effort.budget);
    grid_patches_.assign(largest.begin(), largest.end());
    for (const Patch& patch : grid_patches_) survey.cover(patch.box, kCellsPerPatch);
}

void Covering::cover_nested_patches(Survey& survey, PatchFinder& finder, const Effort& effort,
                                    const std::atomic<bool>& interrupted) {
    finder.add(all_patches_);
    const SourceSearch search{std::ldexp(kFirstSourceSearchShare, -effort.generation) * effort.budget,
                              kFirstSearchLimit << effort.generation, mix(domain_->context.key, ~effort.generation)};
    sources_ = find_sources(*domain_, finder, search, interrupted);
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
    const double budget = effort.generation == 0 ? kFirstNestedFactor * effort.budget : effort.budget;
    for (const Patch& patch : covered_part(*domain_, all_patches_, budget)) cover_if_apart(patch.box);
    if (sources_.empty()) return;
    for (const HazeSource& source : sources_[0]) {
        if (source.later_hits >= kDwellingHits) cover_if_apart(source.box);
    }
}

void Covering::find_copies(const Effort& effort, const std::atomic<bool>& interrupted) {
    PatchFinder finder(*domain_, goal_of_nuclei(*domain_), interrupted);
    finder.add(nuclei_);
    search_for_nuclei(*domain_, finder, all_patches_, kNucleusSearchShare * effort.budget,
                      mix(~domain_->context.key, ~effort.generation));
    if (interrupted) return;
    nuclei_ = finder.patches();
    copies_ = copies_in_view(*domain_, nuclei_);
}

void Covering::extend(Survey& survey, const Effort& effort, const std::atomic<bool>& interrupted) {
    // With both z₀ and c spread out, no c in particular leads to the view.
    const bool is_julia = domain_->dynamics.julia_c.has_value();
    const Box& start = domain_->subject.fractal.start;
    if (!is_julia && (start.width() > 0 || start.height() > 0)) return;
    PatchFinder finder(*domain_, {domain_->window(), kSteepestPatch}, interrupted);
    cover_grid_patches(survey, finder, effort);
    if (domain_->zoom_levels == 0) return;
    cover_nested_patches(survey, finder, effort, interrupted);
    if (!is_julia) find_copies(effort, interrupted);
}

void Covering::cover_copies(Survey& survey, const Effort& effort, const LayerValues& haze_light) const {
    // A copy pays if it saves as large a share of the variance as its cells take of the time until the next plan.
    const std::size_t most = affordable(*domain_, kCopyCellShare * effort.budget, kProbesPerCopy, kMostCopies);
    const double least_saving =
        kProbesPerCopy * domain_->costs.probe({.steps = kTypicalSteps}) / (kPaybackTime * effort.budget);
    survey.cover_where_it_pays(density_floors(survey, haze_light), kCellsPerCopy, least_saving, most, haze_light);
}

std::vector<DensityFloor> Covering::density_floors(const Survey& survey, const LayerValues& haze_light) const {
    LayerValues light = survey.light();
    for (int layer = 0; layer < kMaxLayers; ++layer) light[layer] += haze_light[layer];
    std::vector<DensityFloor> floors;
    floors.reserve(copies_.size());
    for (const SmallCopy& copy : copies_) floors.push_back(density_floor_of(*domain_, copy, light));
    return floors;
}

}  // namespace buddhabrot
