#include "sampling/zoom/haze_planner.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

constexpr std::size_t kRedrawnPatches = 8;
// Each run walks through all of the sources' cells, so more of them would not pay.
constexpr int kLastSurveyedGeneration = 2;
// What a walker's parts may cost, in multiples of its chart and pilot. Grain grows with the pixels, and blotches from
// too few walkers do not, so a larger image spreads each for longer.
constexpr double kDrawingShare = 5;
constexpr double kMovingShare = 5;
constexpr double kSpreadingShare = 10;
constexpr double kPixelsOfThatShare = 640 * 360;
constexpr double kLeastSurplus = 2;
constexpr double kMostSurplus = 12;
// The first window is the smallest in which the draws find this many orbits for each walker.
constexpr double kFoundPerWalker = 1.3;

double correction(double wanted, double measured) {
    return measured > 0 ? std::clamp(wanted / measured, 0.25, 4.0) : 1;
}

}  // namespace

HazePlanner::HazePlanner(const Domain& domain) : domain_(&domain) {
    plan_.first_level = std::max(0, domain.zoom_levels - 3);
    plan_.draws_per_walker = 400;
    plan_.surplus = kLeastSurplus;
    plan_.effort = 5000;
}

// Noise is relative, so a faint layer counts for more. The widest window's light stands in for what has not been seen.
void HazePlanner::weigh_layers(const LayerValues& cell_light, const LayerValues& wide_light) {
    constexpr double kLeastShare = 0.005;
    LayerValues light{};
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double even_light = std::ldexp(wide_light[layer], -2 * domain_->zoom_levels);
        light[layer] = cell_light[layer] + light_[layer] + (generation_ == 0 ? 1 : kLeastShare) * even_light;
    }
    for (int layer = 0; layer < kMaxLayers; ++layer)
        plan_.layer_importance[layer] = 1 / (light[layer] + 1e-3 * sum(light) + 1e-100);
}

HazePlanner::Outcome HazePlanner::corrected_by(const HazePilot& pilot) {
    const double cost_per_move = pilot.moving_cost / (plan_.surplus * plan_.first_level + 1);
    // Many levels cost more than their share, and the other parts grow to match.
    const double unit = std::max(pilot.setup_cost, cost_per_move * kLeastSurplus * plan_.first_level / kMovingShare);
    const double size =
        std::clamp(std::sqrt(static_cast<double>(domain_->layout.plane_bins()) / kPixelsOfThatShare), 0.25, 4.0);
    const double more_draws = correction(kDrawingShare * unit, pilot.drawing_cost);
    const double more_effort = correction(kSpreadingShare * size * unit, pilot.spreading_cost);
    // Each halving of the window finds a quarter as many.
    const double halvings = std::floor(std::log2(std::max(more_draws * pilot.found / kFoundPerWalker, 0.07)) / 2);
    plan_.first_level = std::clamp(plan_.first_level - static_cast<int>(halvings), 0, domain_->zoom_levels);
    plan_.surplus =
        std::clamp(kMovingShare * unit / (cost_per_move * plan_.first_level + 1), kLeastSurplus, kMostSurplus);
    plan_.draws_per_walker *= more_draws;
    plan_.effort *= more_effort;
    plan_.expected_weight = pilot.weight;
    light_ = pilot.light;

    Outcome outcome{plan_, pilot.light, pilot.variance};
    outcome.cost += more_draws * pilot.drawing_cost + cost_per_move * (plan_.surplus * plan_.first_level + 1) +
                    pilot.setup_cost + more_effort * pilot.spreading_cost;
    outcome.dwelling = pilot.dwelling;
    for (double& variance : outcome.variance) variance /= more_effort;
    return outcome;
}

HazePlanner::Outcome HazePlanner::learn(const Survey& cells, std::span<const Patch> patches, double budget,
                                        int probe_limit, const std::atomic<bool>& interrupted) {
    if (generation_ <= kLastSurveyedGeneration) {
        if (!survey_) survey_.emplace(*domain_, Survey::Purpose::kHazeSources);
        survey_->refine({0.4 * budget, probe_limit, {}, &cells.tree()}, interrupted);
        if (interrupted) return {};
        plan_.sources = std::make_shared<Allocation>(survey_->allocate({}));
    }
    plan_.tree = &cells.tree();
    plan_.brightest_patches.clear();
    for (const Patch& patch : patches.first(std::min(patches.size(), kRedrawnPatches)))
        plan_.brightest_patches.push_back(patch.box);
    weigh_layers(cells.light(), survey_->light());
    const std::uint64_t key = mix(~domain_->context.key, ~generation_++);
    return corrected_by(measure_haze(*domain_, plan_, key, 0.5 * budget, interrupted));
}

}  // namespace buddhabrot
