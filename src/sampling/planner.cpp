#include "sampling/planner.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// These trade the time to the first picture against the noise later on, and cannot bias it. `build/viewer_bench` shows
// the first, and `build/benchmark` the second.

constexpr double kCyclesPerSecond = 2.5e9;  // a first guess, until the render has timed a batch
constexpr int kLastGeneration = 4;
// The budget for learning a plan: in cycles, about 5 ms, and then its factor from one generation to the next.
constexpr double kFirstBudget = 1.2e7;
constexpr double kBudgetGrowth = 6;
// In steps, and four times as many in each generation. It is low so that the first picture does not wait for long
// orbits.
constexpr int kFirstProbeLimit = 2048;
// How long a plan is sampled, in multiples of the budget for learning the next. A zoom's learning takes about ten
// budgets.
constexpr double kPhaseLength = 6;
constexpr double kFirstZoomPhaseLength = 14;
constexpr double kZoomPhaseLength = 30;
constexpr double kSettledPhaseLength = 2000;
// A plan is settled if perfect knowledge of its cells would save less than this share of its cost.
constexpr double kSettledWaste = 0.25;
// In cycles. The viewer waits for a whole granule, and a larger one has more walkers to resample from.
constexpr double kFirstGranuleCost = 3e7;
constexpr double kGranuleCost = 7e7;
constexpr double kLeastPopulation = 16;
constexpr double kMostPopulation = 1024;
// The weight in the picture of a sample of the first plan, whose rare deposits are the brightest, beside a later one.
constexpr double kRoughShare = 0.35;
// The most by which a plan's deposits are enlarged to outweigh an earlier one's. Large deposits are slower.
constexpr double kMostBoost = 4096;
// In √cycles; see root_work_of(). Pilots of the benchmark's zooms give 5 to 50, and far more after one rare walker.
constexpr double kTypicalRootWork = 30;

// The cycles for probing and splitting a zoom's cells, as a multiple of the budget. The other stages of learning have
// multiples of their own, so all of it can cost several budgets.
constexpr double kZoomSurveyShare = 1.4;
// Of the boxes in which a pilot has found dwelling orbits: how many are covered, and with how many cells along a side.
constexpr int kMostCoveredAtOnce = 200;
constexpr double kCellsPerDwellingBox = 3;
// How far a view may be from the one before, in plane units, for Newton's method to converge from its patches.
constexpr double kFarthestHint = 0.05;

// √(relative variance · cost) of the haze, by the pilot.
double root_work_of(const HazePlanner::Outcome& haze, const LayerValues& cell_light) {
    double variance = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double light = cell_light[layer] + haze.light[layer];
        if (light > 0) variance += haze.variance[layer] / (light * light);
    }
    return std::sqrt(variance * haze.cost);
}

// The cycles for the haze, beside the `cell_cost` of the cells. Neyman's allocation gives each stratum a cost of
// √(variance · cost of a sample), and the haze is one more stratum.
double haze_cost(const HazePlanner::Outcome& haze, double cell_cost, const LayerValues& cell_light) {
    double light_share = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double light = cell_light[layer] + haze.light[layer];
        if (light > 0) light_share = std::max(light_share, haze.light[layer] / light);
    }
    const double best = root_work_of(haze, cell_light);
    if (cell_cost == 0) return std::max(best, 1.0);
    // A pilot's variance is unreliable, since it comes from a few rare walkers. So the result is kept within these
    // factors of the cost that would match the haze's share of the light.
    constexpr double kLeastFactor = 0.7;
    constexpr double kMostFactor = 3;
    constexpr double kLeastLightShare = 0.03;
    constexpr double kMostLightShare = 0.7;
    const double share = std::clamp(light_share, kLeastLightShare, kMostLightShare);
    const double by_light = share / (1 - share) * cell_cost;
    return std::clamp(best, kLeastFactor * by_light, kMostFactor * by_light);
}

}  // namespace

Planner::Planner(const Domain& domain)
    : domain_(&domain), survey_(domain, Survey::Purpose::kCells), covering_(domain), haze_planner_(domain) {
    hints_.subject = domain.subject;
}

void Planner::take_hints(const Hints& hints) {
    const Subject& subject = domain_->subject;
    const Subject& other = hints.subject;
    if (subject.fractal != other.fractal || subject.view.axes != other.view.axes || domain_->zoom_levels == 0) return;
    const double distance =
        std::hypot(subject.view.center[0] - other.view.center[0], subject.view.center[1] - other.view.center[1]);
    if (distance <= kFarthestHint) covering_.start_from(hints.patches);
}

double Planner::budget(int generation) const {
    return kFirstBudget * (domain_->zoom_levels > 0 ? 2 : 1) * std::pow(kBudgetGrowth, generation);
}

int Planner::probe_limit() const {
    const int usual = kFirstProbeLimit << (2 * generation_);
    // A probe that ends before a layer's least escape time says next to nothing about that layer.
    const int latest_start = std::ranges::max(domain_->subject.layers, {}, &Layer::min_iterations).min_iterations;
    return std::min(domain_->limit, domain_->zoom_levels > 0 && latest_start > usual / 2 ? 4 * usual : usual);
}

HazePlanner::Outcome Planner::learn_zoom(double budget, const std::atomic<bool>& interrupted) {
    survey_.refine({kZoomSurveyShare * budget, probe_limit(), haze_light_}, interrupted);
    if (interrupted) return {};
    covering_.cover_copies(survey_, {generation_, budget}, haze_light_);
    HazePlanner::Outcome haze = haze_planner_.learn(survey_, covering_.sources(), budget, probe_limit(), interrupted);
    haze_light_ = haze.light;
    int left = kMostCoveredAtOnce;
    for (const Box& box : haze.dwelling) {
        if (!survey_.tree().leaf_at(middle_of(box)).covered && left-- > 0) survey_.cover(box, kCellsPerDwellingBox);
    }
    // Probes the cells that were just covered. The budget of 0 is only for splitting.
    survey_.refine({0, probe_limit(), haze_light_}, interrupted);
    return haze;
}

// A plan that had missed a source saw little light, and so took its own samples for precise. Its dark, heavily weighted
// samples would then dominate the mean. So later plans are scaled up to add as much mass per cycle.
double Planner::boost_for(double mass_per_cycle) {
    const double boost = std::clamp(mass_per_cycle_ / mass_per_cycle, 1.0, kMostBoost);
    mass_per_cycle_ = boost * mass_per_cycle;
    return boost;
}

Plan Planner::next(const std::atomic<bool>& interrupted) {
    Plan plan;
    plan.key = mix(domain_->context.key, generation_);
    const double pixel_area = domain_->layout.pixel_area;
    const double counts_per_deposit = domain_->layout.counts_per_deposit;
    if (!domain_->region) {
        plan.phase.mass_per_sample = counts_per_deposit * pixel_area;
        return plan;
    }
    const double cycles = budget(generation_);
    const bool is_zoom = domain_->zoom_levels > 0;
    if (domain_->has_patches) {
        covering_.extend(survey_, {generation_, cycles}, interrupted);
        hints_.patches = covering_.grid_patches();
    }
    if (!is_zoom) survey_.refine({cycles, probe_limit()}, interrupted);
    HazePlanner::Outcome haze = is_zoom ? learn_zoom(cycles, interrupted) : HazePlanner::Outcome{};
    if (interrupted) return plan;
    const LayerValues cell_light = survey_.light();
    const Allocation allocation = survey_.allocate(haze.light, covering_.density_floors(survey_, haze.light));

    // Of one unit of the allocation, whose scale is arbitrary.
    double samples = allocation.samples;
    double cost = allocation.cost;
    double hits = allocation.hits;
    if (is_zoom) {
        const double own_cost = haze_cost(haze, cost, cell_light);
        cost += own_cost;
        const double run_cost = (generation_ == 0 ? kFirstGranuleCost : kGranuleCost) * own_cost / cost;
        haze.plan.population = static_cast<int>(std::clamp(run_cost / haze.cost, kLeastPopulation, kMostPopulation));
        const double runs = own_cost / (haze.cost * haze.plan.population);
        samples += runs * haze.plan.samples_per_run();
        plan.phase.granule = static_cast<std::uint64_t>(samples / runs);
        plan.haze = haze.plan;
        // The equal deposits that would give the same noise: at Neyman's allocation, the relative variance is the cost.
        // The haze's variance exceeds its cost if cells that saw next to no light have left it too small a budget.
        const double root_work = std::min(root_work_of(haze, cell_light), kTypicalRootWork);
        const double variance = allocation.cost + std::max(own_cost, root_work * root_work / own_cost);
        hits = domain_->layout.layers * domain_->layout.layers / variance;
    }

    // The mean deposit is the same in every plan. A plan with more hits for each sample then has more mass,
    // and so phases are averaged roughly by their inverse variance.
    const double light = sum(cell_light) + sum(haze.light);
    const double area_per_hit = hits > 0 && light > 0
                                    ? light / hits
                                    : (is_zoom ? pixel_area * static_cast<double>(domain_->layout.plane_bins())
                                               : measure_of(*domain_->region)) /
                                          samples;
    // A new plan restarts the low-discrepancy sequences, which loses more than it gains over a nearly ideal plan.
    const bool is_settled =
        !is_zoom && allocation.wasted_cost < kSettledWaste * cost && domain_->limit <= 4 * probe_limit();
    const bool is_rough = generation_ == 0 && !is_settled;
    const double boost = is_zoom && light > 0 ? boost_for(1 / (area_per_hit * cost)) : 1;
    const double counts_per_area = counts_per_deposit / area_per_hit * (is_rough ? kRoughShare : boost);
    plan.phase.mass_per_sample = counts_per_area * pixel_area * domain_->unit_measure / samples;
    plan.phase.counts_per_sample = counts_per_deposit * std::max(1.0, boost * hits / samples);
    plan.counts_per_area = counts_per_area / samples * static_cast<double>(plan.phase.granule);
    plan.cells.reserve(allocation.cells.size());
    for (const Allocation::Cell& cell : allocation.cells) {
        plan.cells.push_back(
            {cell.box, measure_of(cell.box) * cell.density / samples, counts_per_area / cell.density, cell.cost});
    }

    const double cost_per_sample = cost / samples;
    plan.phase.seconds_per_sample = cost_per_sample / kCyclesPerSecond;
    plan.phase.next_learning_cost = budget(generation_ + 1) / cost_per_sample;
    if (generation_ < kLastGeneration) {
        const double zoom_length = generation_ == 0 ? kFirstZoomPhaseLength : kZoomPhaseLength;
        const double length = is_settled ? kSettledPhaseLength : is_zoom ? zoom_length : kPhaseLength;
        const double granules =
            length * plan.phase.next_learning_cost / kReplicas / static_cast<double>(plan.phase.granule);
        plan.phase.samples = static_cast<std::uint64_t>(std::ceil(granules)) * plan.phase.granule;
    }
    ++generation_;
    return plan;
}

}  // namespace buddhabrot
