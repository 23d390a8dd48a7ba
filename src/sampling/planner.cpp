#include "sampling/planner.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

constexpr double kCyclesASecond = 2.5e9;
constexpr int kLastGeneration = 4;
// Of learning, in cycles.
constexpr double kFirstBudget = 1.2e7;
constexpr double kBudgetGrowth = 6;
// Low, so that the first picture does not wait for long orbits.
constexpr int kFirstProbeLimit = 2048;
// In multiples of what it takes to learn the next plan.
constexpr double kPhaseLength = 6;
constexpr double kSettledPhaseLength = 2000;
constexpr std::size_t kRedrawnPatches = 8;
constexpr int kMostCoveredAtOnce = 200;

}  // namespace

Planner::Planner(const Domain& domain) : domain_(&domain), survey_(domain, domain.window(), domain.zoom_levels == 0) {
    hints_.subject = domain.subject;
    hints_.region = domain.region.value_or(Box{});
}

void Planner::take_hints(const Hints& hints) {
    const Subject& subject = domain_->subject;
    const Subject& other = hints.subject;
    if (subject.fractal != other.fractal || subject.view.axes != other.view.axes || domain_->zoom_levels == 0) return;
    const double distance =
        std::hypot(subject.view.center[0] - other.view.center[0], subject.view.center[1] - other.view.center[1]);
    if (distance > 0.05 || hints.sources == nullptr) return;
    hints_.patches = hints.patches;
    is_hinted_ = true;
    if (subject.layers != other.layers || hints.region != hints_.region) return;
    hints_.sources = hints.sources;
    hints_.layer_importance = hints.layer_importance;
}

double Planner::budget(int generation) const {
    return kFirstBudget * (domain_->zoom_levels > 0 ? 2 : 1) * std::pow(kBudgetGrowth, generation);
}

int Planner::probe_limit() const {
    return std::min(domain_->limit, kFirstProbeLimit << (2 * generation_));
}

void Planner::cover_patches(double budget, const std::atomic<bool>& interrupted) {
    const double cost_a_start = 12 * domain_->sample_cost({.steps = 8, .escape_time = 9});
    const int grid =
        is_hinted_ && generation_ == 0 ? 16 : std::min(512, static_cast<int>(std::sqrt(0.15 * budget / cost_a_start)));
    std::vector<Patch> patches = find_patches(*domain_, grid, hints_.patches, interrupted);
    const double cost_a_patch = 150 * domain_->probe_cost({.steps = 100});
    patches.resize(
        std::min({patches.size(), static_cast<std::size_t>(0.3 * budget / cost_a_patch), std::size_t{1000}}));
    for (const Patch& patch : patches) survey_.cover(patch.box);
    hints_.patches = std::move(patches);
}

void Planner::cover_poorly_mixed() {
    int left = kMostCoveredAtOnce;
    for (const Box& box : poorly_mixed_) {
        if (!survey_.tree().leaf_at(middle_of(box)).covered && left-- > 0) survey_.cover(box);
    }
}

ChainPlan Planner::plan_chains(double budget, const std::atomic<bool>& interrupted) {
    if (hints_.sources == nullptr || generation_ > 0) {
        if (!wide_survey_) wide_survey_.emplace(*domain_, domain_->window(domain_->zoom_levels), true);
        // Each run walks through all of its cells, so more would not pay.
        if (generation_ <= 2) wide_survey_->refine(0.1 * budget, probe_limit(), {}, interrupted);
        if (interrupted) return {};
        hints_.sources = std::make_shared<Allocation>(wide_survey_->allocate({}));
        const LayerValues light = wide_survey_->light();
        for (int layer = 0; layer < kMaxLayers; ++layer)
            hints_.layer_importance[layer] = 1 / (light[layer] + 1e-3 * sum(light) + 1e-30);
    }
    ChainPlan plan{hints_.sources, hints_.layer_importance, &survey_.tree()};
    for (const Patch& patch : hints_.patches) {
        if (plan.brightest_patches.size() < kRedrawnPatches) plan.brightest_patches.push_back(patch.box);
    }
    return plan;
}

Plan Planner::next(const std::atomic<bool>& interrupted) {
    Plan plan;
    plan.key = mix(domain_->context.key, generation_);
    const double pixel_area = domain_->layout.pixel_area;
    if (!domain_->region) {
        plan.phase.mass_per_sample = Film::kGrain * pixel_area;
        return plan;
    }
    const double cycles = budget(generation_);
    const bool is_zoom = domain_->zoom_levels > 0;
    Haze haze;
    if (is_zoom || z_gain(domain_->window()) + c_gain(domain_->window()) > 4) cover_patches(cycles, interrupted);
    if (is_zoom) {
        cover_poorly_mixed();
        plan.chains = plan_chains(cycles, interrupted);
        if (interrupted) return plan;
        haze =
            measure_haze(*domain_, *plan.chains, mix(~domain_->context.key, ~generation_), 0.3 * cycles, interrupted);
        poorly_mixed_ = haze.poorly_mixed;
    }
    survey_.refine(cycles * (is_zoom ? 0.6 : 1), probe_limit(), haze.light, interrupted);
    if (interrupted) return plan;
    const Allocation allocation = survey_.allocate(haze.light);
    const LayerValues cell_light = survey_.light();

    // Samples, cost and hits in the allocation's units, in which the chains are one more cell.
    double samples = allocation.samples;
    double cost = allocation.cost;
    double hits = allocation.hits;
    if (plan.chains) {
        LayerValues light = cell_light;
        for (int layer = 0; layer < kMaxLayers; ++layer) light[layer] += haze.light[layer];
        const HazeEffort effort = haze.effort(*domain_, light);
        plan.chains->sweeps = effort.sweeps;
        plan.chains->expected_weight = haze.weight;
        // The pilot may have missed the haze altogether, so the chains always get some of the time.
        const double chain_cost = cost > 0 ? std::max(effort.cost, 0.1 * cost) : std::max(effort.cost, 1.0);
        // A granule is what the viewer waits for.
        const double run_cost = (generation_ == 0 ? 2e7 : 8e7) * chain_cost / (cost + chain_cost);
        plan.chains->population = static_cast<int>(std::clamp(run_cost / effort.cost_a_walker, 64.0, 1024.0));
        const auto run_samples = static_cast<double>(plan.chains->samples_a_run(domain_->zoom_levels));
        const double chain_samples = chain_cost / (effort.cost_a_walker * plan.chains->population) * run_samples;
        plan.phase.granule = static_cast<std::uint64_t>(run_samples * (1 + samples / chain_samples));
        samples += chain_samples;
        cost += chain_cost;
        // As many even deposits as would give the same noise.
        hits = domain_->layout.layers * domain_->layout.layers / cost;
    }

    // Deposits are one grain on average, so a better plan has more weight and counts for more in the picture.
    const double light = sum(cell_light) + sum(haze.light);
    const double area_a_hit = hits > 0 && light > 0
                                  ? light / hits
                                  : (is_zoom ? pixel_area * static_cast<double>(domain_->layout.plane_bins())
                                             : measure_of(*domain_->region)) /
                                        samples;
    // A new plan starts its sequences afresh, which costs more than a plan that is nearly as good as can be.
    const bool is_settled = !is_zoom && allocation.wasted_cost < 0.11 * cost && domain_->limit <= 4 * probe_limit();
    const bool is_rough = generation_ == 0 && !is_settled;
    const double counts_an_area = Film::kGrain / area_a_hit * (is_rough ? 0.5 : 1);
    plan.phase.mass_per_sample = counts_an_area * pixel_area / samples;
    plan.phase.counts_per_sample = Film::kGrain * std::max(1.0, hits / samples);
    plan.counts_an_area = counts_an_area / samples * static_cast<double>(plan.phase.granule);
    for (const Allocation::Cell& cell : allocation.cells) {
        plan.cells.push_back({cell.box, measure_of(cell.box) * cell.density / samples, counts_an_area / cell.density});
    }

    const double cost_a_sample = cost / samples;
    plan.phase.seconds_per_sample = cost_a_sample / kCyclesASecond;
    plan.phase.next_learning_cost = budget(generation_ + 1) / cost_a_sample;
    if (generation_ < kLastGeneration) {
        const double granules = (is_settled ? kSettledPhaseLength : kPhaseLength) * plan.phase.next_learning_cost /
                                kReplicas / static_cast<double>(plan.phase.granule);
        plan.phase.samples = static_cast<std::uint64_t>(std::ceil(granules)) * plan.phase.granule;
    }
    ++generation_;
    return plan;
}

}  // namespace buddhabrot
