#include "sampling/zoom/haze_planner.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// These share a run's time between its parts, and cannot bias it. Too little for drawing or moving shows as blotches,
// and too little for spreading as grain: see the benchmarks `zoom-12k` and `zoom-1e9`.

constexpr std::size_t kRedrawnSources = 12;  // at each level
// Each run loops over all cells of the proposal, so refining them further would cost more than it saves.
constexpr int kLastSurveyedGeneration = 2;
// Shares of a generation's budget.
constexpr double kProposalSurveyShare = 0.4;
constexpr double kPilotShare = 0.4;
// The cycles for each part of a walker, in multiples of those for its chart and its ensemble's pilot.
constexpr double kDrawingShare = 7;
constexpr double kMovingShare = 3;
constexpr double kSpreadingShare = 12;
// Grain grows with the number of pixels and blotches do not, so spreading is scaled by √(pixels / this).
constexpr double kPixelsOfThatShare = 640 * 360;
// The range of HazePlan::surplus.
constexpr double kLeastSurplus = 2;
constexpr double kMostSurplus = 12;
// The first window is the smallest in which the draws find this many orbits for each walker.
constexpr double kFoundPerWalker = 1.8;
// The plan that the first pilot runs with. Its window is this many levels below the widest.
constexpr int kFirstLevelsSkipped = 3;
constexpr double kFirstDrawsPerWalker = 400;
constexpr double kFirstEffort = 8000;

// A pilot is noisy, so it changes a setting by a factor of 4 at most.
double correction(double wanted, double measured) {
    return measured > 0 ? std::clamp(wanted / measured, 0.25, 4.0) : 1;
}

}  // namespace

HazePlanner::HazePlanner(const Domain& domain) : domain_(&domain) {
    plan_.first_level = std::max(0, domain.zoom_levels - kFirstLevelsSkipped);
    plan_.draws_per_walker = kFirstDrawsPerWalker;
    plan_.surplus = kLeastSurplus;
    plan_.effort = kFirstEffort;
}

// Noise is relative, so a faint layer counts for more. The widest window's light stands in for what has not been seen.
void HazePlanner::weigh_layers(const LayerValues& cell_light, bool has_run_pilot) {
    constexpr double kLeastShare = 0.005;    // of that stand-in, once a pilot has run
    constexpr double kFaintestLayer = 1e-3;  // as a share of all light; a fainter one counts for no more
    const LayerValues wide_light = survey_->light();
    LayerValues light{};
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double even_light = std::ldexp(wide_light[layer], -2 * domain_->zoom_levels);
        light[layer] = cell_light[layer] + light_[layer] + (has_run_pilot ? kLeastShare : 1) * even_light;
    }
    plan_.expected_weight = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        plan_.layer_importance[layer] = 1 / (light[layer] + kFaintestLayer * sum(light) + 1e-100);
        plan_.expected_weight += plan_.layer_importance[layer] * light_[layer];
    }
}

HazePlanner::Outcome HazePlanner::corrected_by(const HazePilot& pilot, const LayerValues& cell_light) {
    const double cost_per_move = pilot.moving_cost / (plan_.surplus * plan_.first_level + 1);
    // With many levels, even the least surplus costs more than the share for moving. The other parts then grow to
    // match.
    const double unit = std::max(pilot.setup_cost, cost_per_move * kLeastSurplus * plan_.first_level / kMovingShare);
    const double size =
        std::clamp(std::sqrt(static_cast<double>(domain_->layout.plane_bins()) / kPixelsOfThatShare), 0.25, 4.0);
    const double more_draws = correction(kDrawingShare * unit, pilot.drawing_cost);
    const double more_effort = correction(kSpreadingShare * size * unit, pilot.spreading_cost);
    // Each halving of the window finds a quarter as many. It widens by two levels at most, since 0.07 > 4⁻².
    const double halvings = std::floor(std::log2(std::max(more_draws * pilot.found / kFoundPerWalker, 0.07)) / 2);
    plan_.first_level = std::clamp(plan_.first_level - static_cast<int>(halvings), 0, domain_->zoom_levels);
    plan_.surplus =
        std::clamp(kMovingShare * unit / (cost_per_move * plan_.first_level + 1), kLeastSurplus, kMostSurplus);
    plan_.draws_per_walker *= more_draws;
    plan_.effort *= more_effort;
    // A pilot can be ten times off in a rare layer's light, either way, so the estimate is a running geometric mean.
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double product = light_[layer] * pilot.light[layer];
        light_[layer] = product > 0 ? std::sqrt(product) : light_[layer] + pilot.light[layer];
    }
    weigh_layers(cell_light, true);

    Outcome outcome{plan_, light_, pilot.variance};
    outcome.cost += more_draws * pilot.drawing_cost + cost_per_move * (plan_.surplus * plan_.first_level + 1) +
                    pilot.setup_cost + more_effort * pilot.spreading_cost;
    outcome.dwelling = pilot.dwelling;
    for (double& variance : outcome.variance) variance /= more_effort;
    return outcome;
}

HazePlanner::Outcome HazePlanner::learn(const Survey& cells, const SourcesByLevel& sources, double budget,
                                        int probe_limit, const std::atomic<bool>& interrupted) {
    if (generation_ <= kLastSurveyedGeneration) {
        if (!survey_) survey_.emplace(*domain_, Survey::Purpose::kHazeProposal);
        survey_->refine({kProposalSurveyShare * budget, probe_limit, {}, &cells.tree()}, interrupted);
        if (interrupted) return {};
        plan_.proposal = std::make_shared<Allocation>(survey_->allocate({}));
    }
    plan_.tree = &cells.tree();
    plan_.redrawn = sources;
    for (auto& level : plan_.redrawn) level.resize(std::min(level.size(), kRedrawnSources));
    // The first picture waits for only one pilot.
    const int pilots = generation_ == 0 ? 1 : 2;
    const LayerValues cell_light = cells.light();
    weigh_layers(cell_light, generation_ > 0);
    Outcome outcome;
    for (int pilot = 0; pilot < pilots && !interrupted; ++pilot) {
        const std::uint64_t key = mix(mix(~domain_->context.key, ~generation_), pilot);
        const std::vector<Box> dwelling = std::move(outcome.dwelling);
        outcome = corrected_by(measure_haze(*domain_, plan_, key, kPilotShare * budget, interrupted), cell_light);
        outcome.dwelling.insert(outcome.dwelling.end(), dwelling.begin(), dwelling.end());
    }
    ++generation_;
    return outcome;
}

}  // namespace buddhabrot
