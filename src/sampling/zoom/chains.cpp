#include "sampling/zoom/chains.hpp"

#include <algorithm>
#include <utility>

namespace buddhabrot {
namespace {

LayerValues scaled(LayerValues values, double factor) {
    for (double& value : values) value *= factor;
    return values;
}

void add_to(LayerValues& total, const LayerValues& values, double factor) {
    for (int i = 0; i < kMaxLayers; ++i) total[i] += factor * values[i];
}

}  // namespace

Chains::Chains(const Domain& domain, const ChainPlan& plan)
    : metropolis(domain, plan.layer_importance),
      domain_(domain),
      plan_(plan),
      subsets_(domain, plan, metropolis, random_) {}

int Chains::bin_of(Place place) const {
    const auto along = [](const FilmAxis& axis, double coordinate) {
        return axis.bin_at(std::min(static_cast<int>((coordinate + 1) / 2 * axis.extent), axis.extent - 1));
    };
    const FilmLayout& layout = domain_.layout;
    return along(layout.rows, place.y) * layout.pitch + along(layout.columns, place.x);
}

LayerValues Chains::amounts_of(const Walker& walker, double weight) const {
    const double area = weight / (walker.target * plan_.sweeps);
    const auto& plotted = walker.result.plotted;
    LayerValues amounts{};
    for (int i = 0; i < domain_.layout.layers; ++i) {
        const Plane& plane = domain_.layout.planes[i];
        if (plotted[i] == 0 || (plane.base >= 0 && plotted[plane.base] > 0)) continue;
        const Weight kind = domain_.subject.layers[i].weight;
        amounts[i] = kind == Weight::kCount ? area : area * weight_of(kind, walker.probe.c) / plane.unit;
    }
    return amounts;
}

std::span<const Metropolis::Move> Chains::try_sweep(std::span<const Walker> walkers, double reach) {
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        if (walkers[i].can_jump) {
            metropolis.propose_jump(i, walkers[i], random_place(random_));
        } else {
            metropolis.propose_step(i, walkers[i], reach, random_);
        }
    }
    return metropolis.try_moves(walkers);
}

double Chains::acceptance_of(const Metropolis::Move& move, const Walker& walker) const {
    // Each kind of walker has its own kind of move, so none may turn into the other.
    if (move.to.can_jump != walker.can_jump) return 0;
    if (move.acceptance == 0 || contains(records_[move.index].leaf, move.to.probe.c)) return move.acceptance;
    return plan_.tree->leaf_at(move.to.probe.c).covered ? 0 : move.acceptance;
}

void Chains::take(const Metropolis::Move& move, Walker& walker) {
    walker.become(move.to);
    Box& leaf = records_[move.index].leaf;
    if (!contains(leaf, walker.probe.c)) leaf = plan_.tree->leaf_at(walker.probe.c).box;
}

// A sweep that deposits nothing. It parts the copies of a walker, and shows how true jumps are here.
void Chains::warm_up(std::span<Walker> walkers) {
    double exact_jumps = 0;
    double jumps = 1e-9;
    for (const Metropolis::Move& move : try_sweep(walkers, kLongReach)) {
        const double acceptance = acceptance_of(move, walkers[move.index]);
        if (walkers[move.index].can_jump) {
            exact_jumps += acceptance > 0 && bin_of(move.to.place()) == bin_of(move.aim) ? acceptance : 0;
            jumps += 1;
        }
        if (random_.uniform() < acceptance) take(move, walkers[move.index]);
    }
    for (Record& record : records_) {
        record.exact_jumps = exact_jumps / jumps;
        record.jumps = 1;
    }
}

// The equation is in the header. β is the share of the walker's earlier jumps that landed as aimed.
void Chains::emit_jump(const Walker& walker, const Metropolis::Move& move, double acceptance, HazeSink& sink) {
    Record& record = records_[move.index];
    const double beta = record.exact_jumps / record.jumps;
    const LayerValues amounts = amounts_of(walker, walker.weight);
    add_to(uniform_, amounts, beta);
    LayerValues at_aim = scaled(amounts, -beta);
    const int aimed = bin_of(move.aim);
    if (acceptance > 0) {
        const LayerValues arrived = amounts_of(move.to, walker.weight * acceptance);
        if (const int bin = bin_of(move.to.place()); bin == aimed) {
            add_to(at_aim, arrived, 1);
            record.exact_jumps += acceptance;
        } else {
            sink.add_point(bin, arrived);
        }
    }
    record.jumps += 1;
    sink.add_point(aimed, at_aim);
    if (acceptance < 1) sink.add_point(bin_of(walker.place()), scaled(amounts, 1 - acceptance));
}

void Chains::emit_stay(const Walker& walker, int sweeps, HazeSink& sink) const {
    if (sweeps == 0) return;
    if (walker.result.has_one_hit())
        return sink.add_point(bin_of(walker.place()), amounts_of(walker, walker.weight * sweeps));
    sink.add_orbit(walker, walker.weight * sweeps / (walker.target * plan_.sweeps));
}

std::vector<Box> Chains::poorly_mixed() const {
    // A steeper patch holds too little of the light to matter.
    constexpr double kSteepest = 20;
    const std::span<const Walker> walkers = subsets_.walkers();
    std::vector<Box> boxes;
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        const Walker& walker = walkers[i];
        const bool mixes = walker.can_jump && 2 * records_[i].exact_jumps >= records_[i].jumps;
        if (mixes || walker.probe.from > 0 || walker.result.squared_slope > kSteepest * kSteepest) continue;
        boxes.push_back(box_around(walker.probe.c, 2 * metropolis.stride_of(walker) * Complex(1, 1)));
    }
    return boxes;
}

LayerValues Chains::run(std::uint64_t key, HazeSink& sink) {
    random_ = Random(key);
    const double cost_before = metropolis.cost;
    std::vector<Walker>& walkers = subsets_.run();
    subset_cost += metropolis.cost - cost_before;
    LayerValues light{};
    records_.clear();
    for (const Walker& walker : walkers) {
        records_.push_back({plan_.tree->leaf_at(walker.probe.c).box});
        for (int i = 0; i < kMaxLayers; ++i) light[i] += walker.weight / walker.target * walker.result.plotted[i];
    }

    warm_up(walkers);
    uniform_ = {};
    for (int now = 0; now < plan_.sweeps && !domain_.dynamics.is_cancelled(); ++now) {
        for (const Metropolis::Move& move : try_sweep(walkers, now < 3 ? kLongReach : kShortReach)) {
            Walker& walker = walkers[move.index];
            const double acceptance = acceptance_of(move, walkers[move.index]);
            if (walker.can_jump) emit_jump(walker, move, acceptance, sink);
            if (random_.uniform() >= acceptance) continue;
            if (!walker.can_jump) emit_stay(walker, now - std::exchange(records_[move.index].arrival, now), sink);
            take(move, walker);
        }
    }
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        if (!walkers[i].can_jump) emit_stay(walkers[i], plan_.sweeps - records_[i].arrival, sink);
    }
    const FilmLayout& layout = domain_.layout;
    const double pixels = static_cast<double>(layout.columns.extent) * layout.rows.extent;
    sink.add_uniform(scaled(uniform_, (layout.folded() ? 2 : 1) / pixels));
    return light;
}

}  // namespace buddhabrot
