#include "sampling/planner.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

constexpr double kCyclesPerSecond = 2.5e9;
constexpr int kLastGeneration = 4;
// Of learning, in cycles.
constexpr double kFirstBudget = 1.2e7;
constexpr double kBudgetGrowth = 6;
// Low, so that the first picture does not wait for long orbits.
constexpr int kFirstProbeLimit = 2048;
// In multiples of the budget for learning the next plan.
constexpr double kFirstPhaseLength = 4;
constexpr double kPhaseLength = 6;
constexpr double kZoomPhaseLength = 30;
constexpr double kSettledPhaseLength = 2000;
// A granule is what the viewer waits for.
constexpr double kFirstGranuleCost = 3e7;
constexpr double kGranuleCost = 7e7;
// What a sample of the first plan counts for, since its rare deposits are the brightest.
constexpr double kRoughShare = 0.35;
constexpr int kMostCoveredAtOnce = 200;

// The cycles that the haze deserves beside the cells' allocation, as one more cell: √(variance · cost).
double haze_cost(const HazePlanner::Outcome& haze, double cell_cost, const LayerValues& cell_light) {
    double variance = 0;
    double light_share = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double light = cell_light[layer] + haze.light[layer];
        if (light == 0) continue;
        variance += haze.variance[layer] / (light * light);
        light_share = std::max(light_share, haze.light[layer] / light);
    }
    const double best = std::sqrt(variance * haze.cost);
    if (cell_cost == 0) return std::max(best, 1.0);
    // A pilot misses the rare walkers that cause most of the noise, or is swayed by one. Its light is surer.
    const double share = std::clamp(light_share, 0.03, 0.7);
    const double by_light = share / (1 - share) * cell_cost;
    return std::clamp(best, 0.7 * by_light, 3 * by_light);
}

}  // namespace

Planner::Planner(const Domain& domain)
    : domain_(&domain), survey_(domain, Survey::Purpose::kCells), haze_planner_(domain) {
    hints_.subject = domain.subject;
}

void Planner::take_hints(const Hints& hints) {
    const Subject& subject = domain_->subject;
    const Subject& other = hints.subject;
    if (subject.fractal != other.fractal || subject.view.axes != other.view.axes || domain_->zoom_levels == 0) return;
    const double distance =
        std::hypot(subject.view.center[0] - other.view.center[0], subject.view.center[1] - other.view.center[1]);
    if (distance > 0.05 || hints.patches.empty()) return;
    hints_.patches = hints.patches;
    is_hinted_ = true;
}

double Planner::budget(int generation) const {
    return kFirstBudget * (domain_->zoom_levels > 0 ? 2 : 1) * std::pow(kBudgetGrowth, generation);
}

int Planner::probe_limit() const {
    return std::min(domain_->limit, kFirstProbeLimit << (2 * generation_));
}

void Planner::cover_patches(double budget, const std::atomic<bool>& interrupted) {
    const double cost_per_start = 12 * domain_->sample_cost({.steps = 8, .escape_time = 9});
    const int grid = is_hinted_ && generation_ == 0
                         ? 16
                         : std::min(512, static_cast<int>(std::sqrt(0.15 * budget / cost_per_start)));
    std::vector<Patch> patches = find_patches(*domain_, grid, hints_.patches, interrupted);
    const double cost_per_patch = 150 * domain_->probe_cost({.steps = 100});
    patches.resize(
        std::min({patches.size(), static_cast<std::size_t>(0.18 * budget / cost_per_patch), std::size_t{1000}}));
    for (const Patch& patch : patches) survey_.cover(patch.box);
    hints_.patches = std::move(patches);
}

HazePlanner::Outcome Planner::learn_zoom(double budget, const std::atomic<bool>& interrupted) {
    survey_.refine({0.35 * budget, probe_limit(), haze_light_}, interrupted);
    if (interrupted) return {};
    HazePlanner::Outcome haze = haze_planner_.learn(survey_, hints_.patches, budget, probe_limit(), interrupted);
    haze_light_ = haze.light;
    int left = kMostCoveredAtOnce;
    for (const Box& box : haze.dwelling) {
        if (!survey_.tree().leaf_at(middle_of(box)).covered && left-- > 0) survey_.cover(box);
    }
    survey_.refine({0, probe_limit(), haze_light_}, interrupted);
    return haze;
}

Plan Planner::next(const std::atomic<bool>& interrupted) {
    Plan plan;
    plan.key = mix(domain_->context.key, generation_);
    const double pixel_area = domain_->layout.pixel_area;
    if (!domain_->region) {
        plan.phase.mass_per_sample = Film::kCountsPerDeposit * pixel_area;
        return plan;
    }
    const double cycles = budget(generation_);
    const bool is_zoom = domain_->zoom_levels > 0;
    if (is_zoom || z_gain(domain_->window()) + c_gain(domain_->window()) > 4) cover_patches(cycles, interrupted);
    if (!is_zoom) survey_.refine({cycles, probe_limit()}, interrupted);
    HazePlanner::Outcome haze = is_zoom ? learn_zoom(cycles, interrupted) : HazePlanner::Outcome{};
    if (interrupted) return plan;
    const Allocation allocation = survey_.allocate(haze.light);
    const LayerValues cell_light = survey_.light();

    // In the allocation's units.
    double samples = allocation.samples;
    double cost = allocation.cost;
    double hits = allocation.hits;
    if (is_zoom) {
        const double own_cost = haze_cost(haze, cost, cell_light);
        cost += own_cost;
        const double run_cost = (generation_ == 0 ? kFirstGranuleCost : kGranuleCost) * own_cost / cost;
        haze.plan.population = static_cast<int>(std::clamp(run_cost / haze.cost, 16.0, 1024.0));
        const double runs = own_cost / (haze.cost * haze.plan.population);
        samples += runs * haze.plan.samples_per_run();
        plan.phase.granule = static_cast<std::uint64_t>(samples / runs);
        plan.haze = haze.plan;
        // As many even deposits as would give the same noise.
        hits = domain_->layout.layers * domain_->layout.layers / cost;
    }

    // Deposits are one grain on average, so a better plan has more mass and counts for more in the picture.
    const double light = sum(cell_light) + sum(haze.light);
    const double area_per_hit = hits > 0 && light > 0
                                    ? light / hits
                                    : (is_zoom ? pixel_area * static_cast<double>(domain_->layout.plane_bins())
                                               : measure_of(*domain_->region)) /
                                          samples;
    // A new plan starts its sequences afresh, which costs more than a plan that is nearly as good as can be.
    const bool is_settled = !is_zoom && allocation.wasted_cost < 0.25 * cost && domain_->limit <= 4 * probe_limit();
    const bool is_rough = generation_ == 0 && !is_settled;
    const double counts_per_area = Film::kCountsPerDeposit / area_per_hit * (is_rough ? kRoughShare : 1);
    plan.phase.mass_per_sample = counts_per_area * pixel_area / samples;
    plan.phase.counts_per_sample = Film::kCountsPerDeposit * std::max(1.0, hits / samples);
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
        const double zoom_length = generation_ == 0 ? kFirstPhaseLength : kZoomPhaseLength;
        const double length = is_settled ? kSettledPhaseLength : is_zoom ? zoom_length : kPhaseLength;
        const double granules =
            length * plan.phase.next_learning_cost / kReplicas / static_cast<double>(plan.phase.granule);
        plan.phase.samples = static_cast<std::uint64_t>(std::ceil(granules)) * plan.phase.granule;
    }
    ++generation_;
    return plan;
}

}  // namespace buddhabrot
