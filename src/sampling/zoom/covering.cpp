#include "sampling/zoom/covering.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/parallel.hpp"
#include "sampling/zoom/metropolis.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// None of these can bias the picture. They were set by the error of zooms with `min_iterations`, after 3 s.

// A nucleus is solved for to within this distance of z₀, and up to this |dz / dc|. A copy's size is about 1 / slope².
constexpr double kNucleusWindow = 1e-5;
constexpr double kSteepestNucleus = 3000;
constexpr int kLongestPeriod = 400;
// A copy is of interest only if its orbits can go round this many times.
constexpr int kLeastTurns = 8;
constexpr double kStartsPerNucleus = 4;
constexpr int kStepsPerStart = 250;  // with its share of Newton's method
constexpr int kNucleiAtOnce = 64;
// A copy's box, in units of its size: the Mandelbrot set itself lies within 2 of its nucleus.
constexpr double kCopyReach = 2;
// In half windows. Most of a larger ghost misses the view, and the rest has patches of its own.
constexpr double kLargestGhost = 3;

// Of the orbits in a copy's box, about this share is bounded, and this share over t outlasts t turns.
constexpr double kBoundedShare = 0.1;
constexpr double kLastingShare = 0.5;
constexpr int kTurnsPerSample = 30;  // its mean cost
// The light around a ghost is taken to be this share of the picture's mean,
constexpr double kBackground = 0.5;
// and noise is judged against the mean of 5 × 5 pixels.
constexpr double kBlurredPixels = 25;

Complex first_point_of(const Domain& domain, Complex c) {
    return Orbit(domain.subject.fractal, middle_of(domain.subject.fractal.start), c).z();
}

// A nucleus, with what one turn of its orbit shows.
struct Cycle {
    Complex c;
    std::vector<Complex> points;  // z₁ … z_p
    int nearest_step = 1;         // to the middle of the view
    double distance = HUGE_VAL;   // of that point, in half windows
    int hits = 0;
};

Cycle cycle_of(const Domain& domain, const Patch& nucleus) {
    Cycle cycle{nucleus.c, std::vector<Complex>(nucleus.step)};
    trace_orbit(domain.dynamics, {nucleus.c, middle_of(domain.subject.fractal.start)}, cycle.points);
    const Projection view = domain.window();
    for (int step = 1; step <= std::ssize(cycle.points); ++step) {
        const Complex z = cycle.points[step - 1];
        const double distance = distance_from_middle(place_of(view, z, nucleus.c));
        cycle.hits += distance <= 1 ? 1 : 0;
        if (distance < cycle.distance) {
            cycle.distance = distance;
            cycle.nearest_step = step;
        }
        // Newton's method may have solved for a multiple of the period.
        if (squared_length(z - cycle.points.back()) < kNucleusWindow * kNucleusWindow) cycle.points.resize(step);
    }
    return cycle;
}

// With A = |dz_p / dz₁| and the degree d, the copy's Julia sets have the size A^(−1 / (d − 1)) around z₀, and that size
// to the power d around z₁. The copy is the c that move z_p by as much.
std::optional<SmallCopy> copy_of(const Domain& domain, const Cycle& cycle, StepProbes& tracer) {
    const int period = static_cast<int>(cycle.points.size());
    if (period < 2 || kLeastTurns * period > domain.limit || !(cycle.distance <= 1 + kLargestGhost)) return {};
    const Complex first = first_point_of(domain, cycle.c);
    const auto from_z1 = [&](int step) { return Probe{cycle.c, cycle.points[0], 1, std::max(step, 2), first}; };
    const std::array probes{tracer.orbit(cycle.c, period), from_z1(period), from_z1(period + 1),
                            tracer.orbit(cycle.c, cycle.nearest_step), from_z1(cycle.nearest_step)};
    const std::vector<StepProbes::Point> points = tracer.trace(probes);
    const bool attracts = points[2].slope < 1;
    if (!attracts || std::ranges::any_of(points, &StepProbes::Point::has_escaped)) return {};

    const double degree = domain.typed ? 2 : domain.dynamics.power;
    const double julia_size = std::pow(points[1].slope, -1 / (degree - 1));
    const double reach = kCopyReach * julia_size / points[0].slope;
    const double ghost_size = std::max(reach * points[3].slope, std::pow(julia_size, degree) * points[4].slope);
    const double radius = ghost_size * z_gain(domain.window()) + reach * c_gain(domain.window());
    if (!(radius <= kLargestGhost && cycle.distance <= 1 + radius && reach > 0)) return {};
    return SmallCopy{box_around(cycle.c, {reach, reach}), period, std::max(cycle.hits, 1), radius};
}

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
std::span<const Patch> largest_of(const Domain& domain, std::span<const Patch> patches, double budget) {
    return patches.first(
        std::min(patches.size(), affordable(domain, kPatchCellShare * budget, kProbesPerPatch, kMostPatches)));
}

// Ensembles leave less grain than cells do, so a shallow zoom covers only the very largest, which give the picture its
// structure. A deep one needs the rest too, since a walker that comes upon one late gets a large weight.
std::span<const Patch> worth_covering(const Domain& domain, std::span<const Patch> patches) {
    constexpr double kShallowShare = 0.18;
    const double share = domain.is_shallow_zoom ? kShallowShare : 1;
    return patches.first(static_cast<std::size_t>(std::ceil(share * static_cast<double>(patches.size()))));
}

}  // namespace

PatchFinder::Goal goal_of_nuclei(const Domain& domain) {
    // Where z₀ depends on c, this finds no cycles, and the copies are left to the survey.
    const Complex first = first_point_of(domain, 1);
    constexpr double kGain = 1 / kNucleusWindow;
    return {{{{kGain, 0, 0, 0}, -kGain * first.real()}, {{0, kGain, 0, 0}, -kGain * first.imag()}}, kSteepestNucleus};
}

void search_for_nuclei(const Domain& domain, PatchFinder& nuclei, std::span<const Patch> patches, double budget,
                       std::uint64_t key) {
    const auto side_of = [](const Patch& patch) { return std::sqrt(measure_of(patch.box)); };
    double total = 0;
    for (const Patch& patch : patches) total += side_of(patch);
    const double starts_per_side = budget / domain.costs.probe({.steps = kStepsPerStart}) / total;
    Random random(key);
    SystematicCounts counts(random);
    std::vector<PatchFinder::Start> starts;
    for (const Patch& patch : patches) {
        const int count = counts.next(starts_per_side * side_of(patch));
        for (int i = 0; i < count; ++i) starts.push_back({random.in(patch.box), side_of(patch) / std::sqrt(count)});
    }
    nuclei.search(starts, nuclei.top_level(), std::min(kLongestPeriod, domain.limit / kLeastTurns),
                  static_cast<std::size_t>(static_cast<double>(starts.size()) / kStartsPerNucleus));
}

std::vector<SmallCopy> copies_in_view(const Domain& domain, std::span<const Patch> nuclei) {
    std::vector<std::optional<SmallCopy>> found(nuclei.size());
    const auto examine = [&](std::size_t i) {
        StepProbes tracer(domain, domain.window());
        found[i] = copy_of(domain, cycle_of(domain, nuclei[i]), tracer);
    };
    parallel_for(nuclei.size(), domain.context.threads, examine, kNucleiAtOnce);
    std::vector<SmallCopy> copies;
    for (const std::optional<SmallCopy>& copy : found) {
        if (copy) copies.push_back(*copy);
    }
    std::ranges::stable_sort(copies, std::greater(), [](const SmallCopy& copy) { return copy.box.width(); });
    return copies;
}

// An orbit of t turns puts t hits on each ghost, mostly along a curve, and so into about as many pixels as the ghost
// is wide. That adds t² / pixels to the variance, which counts for less as the ghost is brighter.
DensityFloor density_floor_of(const Domain& domain, const SmallCopy& copy, const LayerValues& light) {
    const double pixels = static_cast<double>(domain.layout.columns.extent) * domain.layout.rows.extent;
    const double radius = copy.ghost_radius * std::sqrt(pixels) / 2;
    const double ghost_pixels = kBlurredPixels + std::numbers::pi * radius * radius;
    double variance = 0;
    for (int i = 0; i < domain.layout.layers; ++i) {
        const Layer& layer = domain.subject.layers[i];
        const double most = layer.orbits == Orbits::kCycle ? 1 : 1.0 * last_plotted(layer) / copy.period;
        const double least = std::max(1.0 * std::max(layer.min_iterations, layer.skip) / copy.period, 1.0);
        double turns = 0;  // the mean, and the mean square over the pixels
        double squared_turns = 0;
        if (takes_escaping(layer) && most > least) {
            turns += kLastingShare * std::log(most / least);
            squared_turns += kLastingShare * (most - least) / (1 + radius);
        }
        if (layer.orbits != Orbits::kEscaping) {
            turns += kBoundedShare * most;
            squared_turns += kBoundedShare * most * most;
        }
        const double own_light = measure_of(copy.box) * turns;
        const double all_light = std::max(light[i], own_light);
        if (all_light == 0) continue;
        const double level = kBackground + own_light / all_light * pixels / ghost_pixels;
        variance += copy.ghosts * squared_turns / (level * all_light * all_light);
    }
    const double cost = domain.costs.sample({.steps = kTurnsPerSample * copy.period, .escape_time = domain.limit});
    return {copy.box, std::sqrt(variance / cost), cost};
}

void Covering::cover_grid_patches(Survey& survey, PatchFinder& finder, const Learning& learning) {
    const bool is_hinted = learning.generation == 0 && !grid_patches_.empty();
    finder.add(grid_patches_);
    const std::size_t starts = affordable(*domain_, kGridShare * learning.budget, 1, kFinestGrid * kFinestGrid);
    finder.search_grid(is_hinted ? kHintedGrid : static_cast<int>(std::sqrt(starts)));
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

void Covering::find_copies(const Learning& learning) {
    PatchFinder finder(*domain_, goal_of_nuclei(*domain_));
    finder.add(nuclei_);
    search_for_nuclei(*domain_, finder, all_patches_, kNucleusSearchShare * learning.budget,
                      mix(~domain_->context.key, ~learning.generation));
    if (domain_->dynamics.is_cancelled()) return;
    nuclei_ = finder.patches();
    copies_ = copies_in_view(*domain_, nuclei_);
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
    if (!is_julia) find_copies(learning);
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
    std::vector<DensityFloor> floors;
    floors.reserve(copies_.size());
    for (const SmallCopy& copy : copies_) floors.push_back(density_floor_of(*domain_, copy, light));
    return floors;
}

}  // namespace buddhabrot
