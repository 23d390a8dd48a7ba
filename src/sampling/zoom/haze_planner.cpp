#include "sampling/zoom/haze_planner.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"

namespace buddhabrot {
namespace {

// These share a run's time between its parts, and cannot bias it. Too little for drawing or moving shows as blotches,
// and too little for spreading as grain: see the benchmarks `zoom-12k` and `zoom-1e9`.

constexpr std::size_t kRedrawnSources = 12;  // at each level
// Each run loops over all cells of the proposal, so refining them further would cost more than it saves.
constexpr int kMostSurveys = 3;
// Shares of a generation's budget.
constexpr double kProposalSurveyShare = 1;
constexpr double kTrialShare = 1.4;
// The first window is the smallest in which drawing this many orbits for each walker costs no more than moving it
// through that many levels. With a third of those draws, rare bright orbits left twice the error in denoised pictures.
constexpr double kFoundPerWalker = 3.5;
constexpr double kLevelsPerDrawing = 80;
// What the descent adds to the relative variance of a walker, for each level. Such an error is in all pixels alike, so
// no denoiser removes it, and it counts six times what was measured in deep zooms.
constexpr double kVariancePerLevel = 6;
// A trial's variance comes from a few rare walkers, so spreading is kept within these multiples of the other costs.
constexpr double kLeastSpreading = 0.3;
constexpr double kMostSpreading = 4;

// The plan of the first trial. Its window is this many levels below the widest.
constexpr int kFirstLevelsSkipped = 2;
constexpr double kFirstDrawsPerWalker = 200;
constexpr double kFirstEffort = 4000;
constexpr int kTrialPopulation = 48;
// Their cost says how many more runs the budget pays for.
constexpr int kFirstRuns = 2;
constexpr int kMostRuns = 512;

// A scene's noise is that of its noisiest layer, which in the haze is mostly the one with the highest limit. So a
// layer's noise counts as this power of its limit, which evened that of random zooms.
double emphasis_of(const Domain& domain, int layer) {
    constexpr double kLimitEmphasis = 0.25;
    return std::pow(1.0 * domain.subject.layers[layer].max_iterations / domain.limit, kLimitEmphasis);
}

bool dwells(const Walker& walker) {
    constexpr float kManyHits = 8;
    // A steeper patch holds too little of the light to be worth its cells.
    constexpr double kSteepest = 20;
    constexpr double kSteepestCycle = 300;
    const double steepest = walker.result.is_cycle ? kSteepestCycle : kSteepest;
    return walker.probe.from == 0 && (walker.result.all_hits >= kManyHits || walker.result.is_cycle) &&
           walker.result.squared_slope <= steepest * steepest;
}

// One run, with its figures for the whole population.
class TrialRun final : public HazeSink {
public:
    explicit TrialRun(const Domain& domain) : domain_(&domain) {}

    void add_points(int /*plane*/, std::span<const std::int32_t> /*bins*/,
                    std::span<const double> /*amounts*/) override {}
    void add_orbit(const Walker& walker, double area) override {
        for (int layer = 0; layer < kMaxLayers; ++layer)
            seen.grain[layer] += area * area * variance_of_hits(walker.result.plotted[layer]);
    }

    void run(const HazePlan& plan, std::uint64_t key) {
        HazeSampler sampler(*domain_, plan);
        seen.light = sampler.run(key, 0, *this, true);
        for (int layer = 0; layer < kMaxLayers; ++layer) seen.grain[layer] += sampler.ensembles.grain[layer];
        seen.unevenness = sampler.ensembles.unevenness;
        seen.found = static_cast<double>(sampler.subsets.found);
        seen.drawing_cost = sampler.subsets.drawing_cost;
        seen.moving_cost = sampler.metropolis.cost;
        seen.setup_cost = sampler.ensembles.setup_cost;
        seen.spreading_cost = sampler.ensembles.member_cost;
        walkers = static_cast<double>(sampler.subsets.walkers().size());
        for (const Walker& walker : sampler.subsets.walkers()) {
            if (dwells(walker)) seen.dwelling.push_back(patch_around(walker, domain_->window()));
        }
    }

    double cost() const { return seen.drawing_cost + seen.moving_cost + seen.setup_cost; }

    HazeTrial seen;
    double walkers = 0;

private:
    const Domain* domain_;
};

// Takes about `budget` cycles.
HazeTrial try_haze(const Domain& domain, HazePlan plan, std::uint64_t key, double budget) {
    plan.population = kTrialPopulation;
    std::vector<TrialRun> runs;
    const auto run_up_to = [&](int count) {
        const int first = static_cast<int>(runs.size());
        runs.resize(count, TrialRun(domain));
        parallel_for(count - first, domain.context.threads, [&](int index) {
            if (!domain.dynamics.is_cancelled()) runs[first + index].run(plan, mix(key, first + index));
        });
    };
    run_up_to(kFirstRuns);
    double cost = 1;
    for (const TrialRun& run : runs) cost += run.cost();
    run_up_to(static_cast<int>(std::clamp<double>(kFirstRuns * budget / cost, kFirstRuns, kMostRuns)));

    HazeTrial trial;
    const auto count = static_cast<double>(runs.size());
    // A run ends with more walkers or fewer than planned, by the weight that it has found.
    double walkers = 1e-9;
    for (const TrialRun& run : runs) walkers += run.walkers;
    for (const TrialRun& run : runs) {
        const HazeTrial& seen = run.seen;
        for (int layer = 0; layer < kMaxLayers; ++layer) {
            trial.light[layer] += seen.light[layer] / count;
            trial.grain[layer] += seen.grain[layer] * walkers / (count * count);
        }
        trial.unevenness += seen.unevenness / walkers;
        trial.found += seen.found / (kTrialPopulation * count);
        trial.drawing_cost += seen.drawing_cost / (kTrialPopulation * count);
        trial.moving_cost += seen.moving_cost / (kTrialPopulation * count);
        trial.setup_cost += seen.setup_cost / walkers;
        trial.spreading_cost += seen.spreading_cost / walkers;
        trial.dwelling.insert(trial.dwelling.end(), seen.dwelling.begin(), seen.dwelling.end());
    }
    trial.dwelling_share = static_cast<double>(trial.dwelling.size()) / walkers;
    return trial;
}

}  // namespace

HazePlanner::HazePlanner(const Domain& domain) : domain_(&domain) {
    plan_.first_level = std::max(0, domain.zoom_levels - kFirstLevelsSkipped);
    plan_.draws_per_walker = kFirstDrawsPerWalker;
    plan_.effort = kFirstEffort;
}

// Noise is relative, so a faint layer counts for more. The widest window's light stands in for what has not been seen.
void HazePlanner::weigh_layers(const LayerValues& cell_light, bool has_tried) {
    constexpr double kLeastShare = 0.005;    // of that stand-in, once a trial has run
    constexpr double kFaintestLayer = 1e-3;  // as a share of all light; a fainter one counts for no more
    const LayerValues wide_light = survey_->light();
    LayerValues light{};
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double even_light = std::ldexp(wide_light[layer], -2 * domain_->zoom_levels);
        light[layer] = cell_light[layer] + light_[layer] + (has_tried ? kLeastShare : 1) * even_light;
    }
    plan_.expected_weight = 0;
    for (int layer = 0; layer < domain_->layout.layers; ++layer) {
        plan_.target.importance[layer] =
            emphasis_of(*domain_, layer) / (light[layer] + kFaintestLayer * sum(light) + 1e-100);
        plan_.expected_weight += plan_.target.importance[layer] * light_[layer];
    }
}

double HazePlanner::plan_descent(const HazeTrial& trial) {
    // A trial that found next to nothing says little of how many draws it would have needed.
    constexpr double kLeastFound = 0.02;
    constexpr double kMostMoreDraws = 16;
    constexpr double kLeastLevelCost = 3000;  // in cycles, for a trial with no walkers to move
    const double level_cost = std::max(trial.moving_cost / (plan_.first_level + 1), kLeastLevelCost);
    const NestedWindows windows(*domain_);
    const auto more_draws = [&](int level) {
        return kFoundPerWalker / std::max(trial.found, kLeastFound) * windows.area(plan_.first_level) /
               windows.area(level);
    };
    int level = 0;
    while (level < domain_->zoom_levels && more_draws(level) * trial.drawing_cost > kLevelsPerDrawing * level_cost)
        ++level;
    const double factor = std::min(more_draws(level), kMostMoreDraws);
    plan_.first_level = level;
    plan_.draws_per_walker *= factor;
    return factor * trial.drawing_cost + level_cost * (level + 1);
}

HazePlanner::Outcome HazePlanner::corrected_by(const HazeTrial& trial, const LayerValues& cell_light) {
    // A trial can be ten times off in a rare layer's light, either way, so the estimate is a running geometric mean.
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double product = light_[layer] * trial.light[layer];
        light_[layer] = product > 0 ? std::sqrt(product) : light_[layer] + trial.light[layer];
    }
    weigh_layers(cell_light, true);
    const double walker_cost = plan_descent(trial) + trial.setup_cost;

    // The relative variances of a walker: the grain falls with the time for spreading it, and the blotches do not.
    const int noisy_levels = plan_.target.is_by_chance() ? 0 : plan_.first_level;
    const double coherent = kVariancePerLevel * (noisy_levels + 1) + trial.unevenness;
    double grain = 0;
    double blotches = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        if (cell_light[layer] + light_[layer] == 0) continue;
        const double light = (cell_light[layer] + light_[layer]) / emphasis_of(*domain_, layer);
        grain += trial.grain[layer] / (light * light);
        blotches += coherent * std::pow(light_[layer] / light, 2) / static_cast<double>(domain_->layout.plane_bins());
    }
    double more_effort = 1;
    if (blotches > 0 && trial.spreading_cost > 0) {
        const double best = std::sqrt(grain * trial.spreading_cost * walker_cost / blotches);
        more_effort =
            std::clamp(best, kLeastSpreading * walker_cost, kMostSpreading * walker_cost) / trial.spreading_cost;
    }
    plan_.effort *= more_effort;
    const double cost = walker_cost + more_effort * trial.spreading_cost;
    return {plan_,          light_,
            cost,           std::sqrt((grain / more_effort + blotches) * cost),
            trial.dwelling, trial.dwelling_share > 0.5};
}

void HazePlanner::survey(const Survey& cells, const SourcesByLevel& sources, double budget, int probe_limit) {
    plan_.target.tree = &cells.tree();
    plan_.redrawn = sources;
    for (auto& level : plan_.redrawn) level.resize(std::min(level.size(), kRedrawnSources));
    if (++surveys_ > kMostSurveys) return;
    if (!survey_) plan_.target.steps_to_escape = steps_to_escape_in_view(*domain_);
    if (!survey_) survey_.emplace(*domain_, Survey::Purpose::kHazeProposal);
    survey_->refine({kProposalSurveyShare * budget, probe_limit, {}, &cells.tree()}, *domain_->dynamics.cancelled);
    if (!domain_->dynamics.is_cancelled()) plan_.proposal = std::make_shared<Allocation>(survey_->allocate({}));
}

HazePlanner::Outcome HazePlanner::try_plan(const Survey& cells, double budget) {
    const LayerValues cell_light = cells.light();
    weigh_layers(cell_light, trials_ > 0);
    const std::uint64_t key = mix(~domain_->context.key, ~trials_++);
    Outcome outcome = corrected_by(try_haze(*domain_, plan_, key, kTrialShare * budget), cell_light);
    if (outcome.mostly_dwells) light_ = {};
    return outcome;
}

}  // namespace buddhabrot
