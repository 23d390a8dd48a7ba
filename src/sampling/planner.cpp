#include "sampling/planner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
constexpr double kZoomPhaseLength = 45;
constexpr double kSettledPhaseLength = 2000;
// A plan is settled if perfect knowledge of its cells would save less than this share of its cost.
constexpr double kSettledWaste = 0.25;
// In cycles. The viewer waits for a whole granule, but a larger one has more walkers to fill the vector lanes and to
// resample from. So the first plan begins with a *preview*, of a few small ones.
constexpr double kPreviewGranuleCost = 2.5e7;
constexpr double kGranuleCost = 1e8;
constexpr std::uint64_t kPreviewGranules = 2;
// Each run passes over the whole film. So beyond this many bins, a granule grows as their root, up to a factor.
constexpr double kBinsOfSmallGranule = 2e5;
constexpr double kMostGranuleGrowth = 12;
constexpr double kLeastPreviewPopulation = 2;
constexpr double kLeastPopulation = 16;
constexpr double kMostPopulation = 1024;
// The weight in the picture of a sample of the first plan, whose rare deposits are the brightest, beside a later one.
constexpr double kRoughShare = 0.35;
// The most by which a plan's deposits are enlarged to outweigh an earlier one's. Large deposits are slower.
constexpr double kMostBoost = 4096;
// In √cycles; see HazePlanner::Outcome. Trials of the benchmark's zooms give 5 to 50, and far more after one rare
// walker.
constexpr double kTypicalRootWork = 30;

// The cycles for probing and splitting a zoom's cells, as a multiple of the budget. The other stages of learning have
// multiples of their own, so all of it can cost several budgets.
constexpr double kZoomSurveyShare = 2.5;
// Of the boxes in which a trial has found dwelling orbits: how many are covered, and with how many cells along a side.
constexpr int kMostCoveredAtOnce = 200;
constexpr double kCellsPerDwellingBox = 3;
constexpr int kMostTrials = 3;

// The cycles for the haze, beside the `cell_cost` of the cells. Neyman's allocation gives each stratum a cost of
// √(variance · cost of a sample), and the haze is one more stratum.
double cost_of_haze(const HazePlanner::Outcome& haze, double cell_cost, const LayerValues& cell_light) {
    double light_share = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double light = cell_light[layer] + haze.light[layer];
        if (light > 0) light_share = std::max(light_share, haze.light[layer] / light);
    }
    if (cell_cost == 0) return std::max(haze.root_work, 1.0);
    // A trial's variance is unreliable, since it comes from a few rare walkers. So the result is kept within these
    // factors of the cost that would match the haze's share of the light.
    constexpr double kLeastFactor = 0.35;
    constexpr double kMostFactor = 3;
    constexpr double kLeastLightShare = 0.15;
    constexpr double kMostLightShare = 0.75;
    const double share = std::clamp(light_share, kLeastLightShare, kMostLightShare);
    const double by_light = share / (1 - share) * cell_cost;
    return std::clamp(haze.root_work, kLeastFactor * by_light, kMostFactor * by_light);
}

Plan plan_of(const Domain& domain, GatherPlan gathering) {
    Plan plan;
    plan.counts_per_area = domain.layout.counts_per_deposit / gathering.mean_deposit;
    plan.phase.granule = gathering.samples;
    plan.phase.mass_per_sample =
        plan.counts_per_area * domain.layout.pixel_area * domain.unit_measure / gathering.samples;
    plan.phase.counts_per_sample = domain.layout.counts_per_deposit;
    plan.phase.seconds_per_sample = 2 * gathering.cost_per_sample / kCyclesPerSecond;
    plan.gathering = std::move(gathering);
    return plan;
}

}  // namespace

// Of one unit of an allocation, whose scale is arbitrary.
struct Planner::Yield {
    double samples;
    double cost;
    double deposits;          // or as many equal ones as would give the same noise
    double area_per_deposit;  // of c
};

Planner::Planner(const Domain& domain)
    : domain_(&domain), survey_(domain, Survey::Purpose::kCells), covering_(domain), haze_planner_(domain) {}

double Planner::budget(int generation) const {
    return kFirstBudget * (domain_->zoom_levels > 0 ? 2 : 1) * std::pow(kBudgetGrowth, generation);
}

int Planner::probe_limit() const {
    const int usual = kFirstProbeLimit << (2 * generation_);
    // A probe that ends before a layer's least escape time, or before its cycle, says next to nothing about that layer.
    const int latest_start = std::ranges::max(domain_->subject.layers, {}, &Layer::min_iterations).min_iterations;
    const bool needs_more = latest_start > usual / 2 || has_cycle_layer(domain_->subject.layers);
    return std::min(domain_->limit, domain_->zoom_levels > 0 && needs_more ? 4 * usual : usual);
}

void Planner::refine_survey(double budget) {
    survey_.refine({budget, probe_limit(), haze_light_}, *domain_->dynamics.cancelled);
}

// Learns which cells to cover, and how to sample the haze that they leave. Trials of the haze also find patches for
// cells. While those hold most of it, there is more to find.
HazePlanner::Outcome Planner::learn_zoom() {
    const double cycles = budget(generation_);
    covering_.extend(survey_, {generation_, cycles});
    // The new cells can be so many that probing them would leave nothing for splitting the large ones.
    refine_survey(0);
    refine_survey(kZoomSurveyShare * cycles);
    if (domain_->dynamics.is_cancelled()) return {};
    covering_.cover_copies(survey_, {generation_, cycles}, haze_light_);
    haze_planner_.survey(survey_, covering_.sources(), cycles, probe_limit());
    HazePlanner::Outcome haze;
    // The first picture waits for only one trial if it can.
    const int least_trials = generation_ == 0 ? 1 : 2;
    for (int trials = 0;
         trials < (haze.mostly_dwells ? kMostTrials : least_trials) && !domain_->dynamics.is_cancelled(); ++trials) {
        haze = haze_planner_.try_plan(survey_, cycles);
        int left = kMostCoveredAtOnce;
        for (const Patch& patch : haze.dwelling) {
            if (!survey_.tree().leaf_at(patch.c).covered && left-- > 0) survey_.cover(patch.box, kCellsPerDwellingBox);
        }
        haze_light_ = haze.light;
        // With no budget, it only probes the cells that were just covered.
        refine_survey(haze.mostly_dwells ? kZoomSurveyShare * cycles : 0);
    }
    return haze;
}

// A plan that had missed a source saw little light, and so took its own samples for precise. Its dark, heavily weighted
// samples would then dominate the mean. So later plans are scaled up to add as much mass per cycle.
double Planner::boost_for(double mass_per_cycle) {
    const double boost = std::clamp(mass_per_cycle_ / mass_per_cycle, 1.0, kMostBoost);
    mass_per_cycle_ = boost * mass_per_cycle;
    return boost;
}

// The mean deposit is the same in every plan of `weight` 1. A plan with more deposits for each sample then has more
// mass, and so phases are averaged roughly by their inverse variance.
void Planner::complete(Plan& plan, const Allocation& allocation, const Yield& yield, double weight,
                       double length) const {
    const FilmLayout& layout = domain_->layout;
    Phase& phase = plan.phase;
    const double counts_per_area = weight * layout.counts_per_deposit / yield.area_per_deposit;
    phase.mass_per_sample = counts_per_area * layout.pixel_area * domain_->unit_measure / yield.samples;
    phase.counts_per_sample = layout.counts_per_deposit * std::max(1.0, weight * yield.deposits / yield.samples);
    plan.counts_per_area = counts_per_area / yield.samples * static_cast<double>(phase.granule);
    plan.cells.reserve(allocation.cells.size());
    for (const auto& [box, density, cost] : allocation.cells)
        plan.cells.push_back({box, measure_of(box) * density / yield.samples, counts_per_area / density, cost});

    const double cost_per_sample = yield.cost / yield.samples;
    phase.seconds_per_sample = cost_per_sample / kCyclesPerSecond;
    phase.next_learning_cost = budget(generation_ + 1) / cost_per_sample;
    if (generation_ >= kLastGeneration) return;
    const double granules = length * phase.next_learning_cost / kReplicas / static_cast<double>(phase.granule);
    phase.samples = static_cast<std::uint64_t>(std::ceil(granules)) * phase.granule;
}

Plan Planner::plan_cells() {
    if (domain_->has_patches) covering_.extend(survey_, {generation_, budget(generation_)});
    refine_survey(budget(generation_));
    if (domain_->dynamics.is_cancelled()) return {};
    const Allocation allocation = survey_.allocate({});
    const double light = sum(survey_.light());
    const double area_per_deposit =
        allocation.hits > 0 && light > 0 ? light / allocation.hits : measure_of(*domain_->region) / allocation.samples;
    // A new plan restarts the low-discrepancy sequences, which loses more than it gains over a nearly ideal plan.
    const bool is_settled =
        allocation.wasted_cost < kSettledWaste * allocation.cost && domain_->limit <= 4 * probe_limit();
    Plan plan;
    complete(plan, allocation, {allocation.samples, allocation.cost, allocation.hits, area_per_deposit},
             generation_ == 0 && !is_settled ? kRoughShare : 1, is_settled ? kSettledPhaseLength : kPhaseLength);
    return plan;
}

// A granule is one run of the haze, and the samples of cells that go with it.
Plan Planner::plan_granules(const HazePlanner::Outcome& haze, double granule_cost, double least_population) {
    if (domain_->dynamics.is_cancelled()) return {};
    const Allocation cells = survey_.allocate(haze.light, covering_.density_floors(survey_, haze.light));
    const double haze_cost = cost_of_haze(haze, cells.cost, survey_.light());
    const double cost = cells.cost + haze_cost;
    Plan plan;
    plan.haze = haze.plan;
    plan.cell_light = survey_.light();
    plan.haze_light = haze.light;
    plan.haze->target.tree = &survey_.tree();
    const FilmLayout& layout = domain_->layout;
    const double growth = std::sqrt(static_cast<double>(layout.plane_bins()) * layout.layers / kBinsOfSmallGranule);
    granule_cost *= std::clamp(growth, 1.0, kMostGranuleGrowth);
    plan.haze->population =
        static_cast<int>(std::clamp(granule_cost * haze_cost / cost / haze.cost, least_population, kMostPopulation));
    const double runs = haze_cost / (haze.cost * plan.haze->population);
    const double samples = cells.samples + runs * plan.haze->samples_per_run();
    plan.phase.granule = static_cast<std::uint64_t>(samples / runs);

    // Weigh the phase against the others. At Neyman's allocation, the relative variance is the cost. The haze's
    // variance exceeds its cost if cells that saw next to no light have left it too small a budget.
    const double haze_variance =
        std::max(haze_cost, std::pow(std::min(haze.root_work, kTypicalRootWork), 2) / haze_cost);
    const double deposits = layout.layers * layout.layers / (cells.cost + haze_variance);
    const double light = sum(plan.cell_light) + sum(haze.light);
    const double area_per_deposit =
        light > 0 ? light / deposits : layout.pixel_area * static_cast<double>(layout.plane_bins()) / samples;
    const double boost = light > 0 ? boost_for(1 / (area_per_deposit * cost)) : 1;
    complete(plan, cells, {samples, cost, deposits, area_per_deposit}, generation_ == 0 ? kRoughShare : boost,
             kZoomPhaseLength);
    return plan;
}

Plan Planner::plan_zoom() {
    if (previewed_) return plan_granules(*std::exchange(previewed_, std::nullopt), kGranuleCost, kLeastPopulation);
    if (std::optional<GatherPlan> gathering = plan_gathering(*domain_)) return plan_of(*domain_, std::move(*gathering));
    if (generation_ > 0) return plan_granules(learn_zoom(), kGranuleCost, kLeastPopulation);
    Plan preview = plan_granules(previewed_.emplace(learn_zoom()), kPreviewGranuleCost, kLeastPreviewPopulation);
    preview.phase.samples = kPreviewGranules * preview.phase.granule;
    preview.phase.is_preview = true;
    return preview;
}

Plan Planner::next() {
    Plan plan;
    if (domain_->region) {
        plan = domain_->zoom_levels > 0 ? plan_zoom() : plan_cells();
    } else {
        plan.phase.mass_per_sample = domain_->layout.counts_per_deposit * domain_->layout.pixel_area;
    }
    plan.key = mix(domain_->context.key, plans_++);
    if (!plan.phase.is_preview) ++generation_;
    return plan;
}

}  // namespace buddhabrot
