#include "sampling/zoom/haze.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace buddhabrot {

HazeSampler::HazeSampler(const Domain& domain, const HazePlan& plan)
    : metropolis(domain, plan.target),
      subsets(domain, plan, metropolis, random_),
      ensembles(domain, plan.target),
      domain_(domain),
      plan_(plan) {}

std::uint64_t HazeSampler::take_iteration_count() {
    return std::exchange(metropolis.iterations, 0) + ensembles.take_iteration_count();
}

// An orbit whose cycle hits the window has no single step to chart. It runs a Markov chain of S steps instead, and
// each state of the chain deposits w / (f S).
void HazeSampler::run_chains(std::span<Walker> cycles, HazeSink& sink) {
    constexpr double kEffortPerSweep = 128;
    constexpr int kLongSweeps = 4;  // the first ones, which part resampled copies
    const int sweeps = static_cast<int>(std::clamp(plan_.effort / kEffortPerSweep, 32.0, 1024.0));
    const double cost_before = metropolis.cost;
    std::vector<int> arrivals(cycles.size());
    const auto leave = [&](std::size_t index, int now) {
        const Walker& walker = cycles[index];
        const int stayed = now - std::exchange(arrivals[index], now);
        if (stayed > 0) sink.add_orbit(walker, walker.weight * stayed / (walker.target * sweeps));
    };
    for (int now = 0; now < sweeps && !cycles.empty() && !domain_.dynamics.is_cancelled(); ++now) {
        const double reach = now < kLongSweeps ? kLongReach : kShortReach;
        for (const Metropolis::Move& move : metropolis.step(cycles, reach, random_)) {
            leave(move.index, now);
            cycles[move.index].become(move.to);
        }
    }
    for (std::size_t i = 0; i < cycles.size(); ++i) leave(i, sweeps);
    ensembles.member_cost += std::exchange(metropolis.cost, cost_before) - cost_before;
}

LayerValues HazeSampler::run(std::uint64_t key, std::uint64_t index, HazeSink& sink, bool is_trial) {
    random_ = Random(mix(key, index));
    std::vector<Walker>& walkers = subsets.run(index);
    if (domain_.dynamics.is_cancelled()) return {};
    const auto cycles = std::stable_partition(walkers.begin(), walkers.end(),
                                              [](const Walker& walker) { return walker.probe.only != 0; });
    ensembles.spread({walkers.begin(), cycles}, plan_.effort, random_, is_trial ? nullptr : &sink);
    LayerValues light = std::exchange(ensembles.light, {});
    for (const Walker& walker : std::span(is_trial ? walkers.begin() : cycles, walkers.end())) {
        for (int layer = 0; layer < kMaxLayers; ++layer)
            light[layer] += walker.weight / walker.target * walker.result.plotted[layer];
    }
    run_chains({cycles, walkers.end()}, sink);
    return light;
}

void RunSpread::begin_phase(double mass, const LayerValues& cell_light, const LayerValues& haze_light) {
    Runs runs{mass, cell_light, {}};
    for (int layer = 0; layer < kMaxLayers; ++layer) runs.unit[layer] = (cell_light[layer] + haze_light[layer]) / 256;
    const std::lock_guard lock(mutex_);
    phases_.push_back(runs);
}

void RunSpread::add(const LayerValues& light) {
    const std::lock_guard lock(mutex_);
    Runs& runs = phases_.back();
    ++runs.count;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double units = runs.unit[layer] > 0 ? std::round(std::min(light[layer] / runs.unit[layer], 0x1p22)) : 0;
        runs.sum[layer] += units;
        runs.squares[layer] += units * units;
    }
}

LayerValues RunSpread::relative_error() const {
    const std::lock_guard lock(mutex_);
    LayerValues error{};
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        double light = 0;
        double variance = 0;
        for (const Runs& runs : phases_) {
            const double sum = runs.sum[layer];
            light += runs.mass * (sum * runs.unit[layer] + runs.count * runs.cell_light[layer]);
            // As if one more run had found nothing, since a few that agree prove little.
            variance +=
                std::pow(runs.mass * runs.unit[layer], 2) * (runs.squares[layer] - sum * sum / (runs.count + 1));
        }
        if (light > 0) error[layer] = std::sqrt(variance) / light;
    }
    return error;
}

}  // namespace buddhabrot
