#include "sampling/zoom/haze.hpp"

#include <algorithm>
#include <utility>

namespace buddhabrot {

HazeSampler::HazeSampler(const Domain& domain, const HazePlan& plan)
    : metropolis(domain, *plan.tree, plan.layer_importance),
      subsets(domain, plan, metropolis, random_),
      ensembles(domain, *plan.tree, plan.layer_importance),
      domain_(domain),
      plan_(plan) {}

std::uint64_t HazeSampler::take_iteration_count() {
    return std::exchange(metropolis.iterations, 0) + ensembles.take_iteration_count();
}

// An orbit whose cycle hits the window has no single step to chart. It runs a Markov chain of S steps instead, and
// each state of the chain deposits w / (f S).
void HazeSampler::run_chains(std::span<Walker> cycles, HazeSink& sink) {
    constexpr int kSweeps = 64;     // S
    constexpr int kLongSweeps = 4;  // the first ones, which part resampled copies
    std::vector<int> arrivals(cycles.size());
    const auto leave = [&](std::size_t index, int now) {
        const Walker& walker = cycles[index];
        const int stayed = now - std::exchange(arrivals[index], now);
        if (stayed > 0) sink.add_orbit(walker, walker.weight * stayed / (walker.target * kSweeps));
    };
    for (int now = 0; now < kSweeps && !cycles.empty() && !domain_.dynamics.is_cancelled(); ++now) {
        for (std::size_t i = 0; i < cycles.size(); ++i)
            metropolis.propose_step(i, cycles[i], now < kLongSweeps ? kLongReach : kShortReach, random_);
        for (const Metropolis::Move& move : metropolis.try_moves(cycles)) {
            if (random_.uniform() >= move.acceptance) continue;
            leave(move.index, now);
            cycles[move.index].become(move.to);
        }
    }
    for (std::size_t i = 0; i < cycles.size(); ++i) leave(i, kSweeps);
}

void HazeSampler::run(std::uint64_t key, HazeSink& sink) {
    random_ = Random(key);
    std::vector<Walker>& walkers = subsets.run();
    if (domain_.dynamics.is_cancelled()) return;
    const auto cycles = std::stable_partition(walkers.begin(), walkers.end(),
                                              [](const Walker& walker) { return walker.probe.only != 0; });
    ensembles.spread({walkers.begin(), cycles}, plan_.effort, random_, sink);
    run_chains({cycles, walkers.end()}, sink);
}

}  // namespace buddhabrot
