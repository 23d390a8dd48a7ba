#include "sampling/chains.hpp"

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
    : mover(domain, plan.layer_importance), domain_(domain), plan_(plan), descent_(domain, plan, mover, random_) {}

int Chains::bin_of(Place place) const {
    const auto along = [](const FilmAxis& axis, double coordinate) {
        return axis.bin_at(std::min(static_cast<int>((coordinate + 1) / 2 * axis.extent), axis.extent - 1));
    };
    const FilmLayout& layout = domain_.layout;
    return along(layout.rows, place.y) * layout.pitch + along(layout.columns, place.x);
}

LayerValues Chains::amounts_of(const Walker& walker, double mass) const {
    const double area = mass / (walker.value * plan_.sweeps);
    const auto& plotted = walker.result.plotted;
    LayerValues amounts{};
    for (int i = 0; i < domain_.layout.layers; ++i) {
        const Plane& plane = domain_.layout.planes[i];
        if (plotted[i] == 0 || (plane.base >= 0 && plotted[plane.base] > 0)) continue;
        const Weight weight = domain_.subject.layers[i].weight;
        amounts[i] = weight == Weight::kCount ? area : area * weight_of(weight, walker.probe.c) / plane.unit;
    }
    return amounts;
}

std::span<const Mover::Move> Chains::try_sweep(std::span<const Walker> walkers, double reach) {
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        if (walkers[i].can_aim) {
            mover.propose_jump(i, walkers[i], random_place(random_));
        } else {
            mover.propose_step(i, walkers[i], reach, random_);
        }
    }
    return mover.try_moves(walkers);
}

double Chains::chance_of(const Mover::Move& move, const Walker& walker) const {
    // Each kind of walker has its own kind of move, so none may turn into the other.
    if (move.to.can_aim != walker.can_aim) return 0;
    if (move.chance == 0 || contains(notes_[move.index].leaf, move.to.probe.c)) return move.chance;
    return plan_.tree->leaf_at(move.to.probe.c).covered ? 0 : move.chance;
}

void Chains::take(const Mover::Move& move, Walker& walker) {
    walker.become(move.to);
    Box& leaf = notes_[move.index].leaf;
    if (!contains(leaf, walker.probe.c)) leaf = plan_.tree->leaf_at(walker.probe.c).box;
}

// A sweep that deposits nothing. It parts the copies of a walker, and shows how true jumps are here.
void Chains::rehearse(std::span<Walker> walkers) {
    double true_aims = 0;
    double aims = 1e-9;
    for (const Mover::Move& move : try_sweep(walkers, kLongReach)) {
        const double chance = chance_of(move, walkers[move.index]);
        if (walkers[move.index].can_aim) {
            true_aims += chance > 0 && bin_of(move.to.place()) == bin_of(move.aim) ? chance : 0;
            aims += 1;
        }
        if (random_.uniform() < chance) take(move, walkers[move.index]);
    }
    for (Notes& notes : notes_) {
        notes.true_aims = true_aims / aims;
        notes.aims = 1;
    }
}

// Deposits both outcomes of a jump, each by its chance. The aim is uniform, so a deposit taken back there and spread
// over all pixels changes nothing on average. It cancels the jump's own if that lands true, and then leaves no grain.
void Chains::emit_jump(const Walker& walker, const Mover::Move& move, double chance, HazeSink& sink) {
    Notes& notes = notes_[move.index];
    const double trust = notes.true_aims / notes.aims;
    const LayerValues amounts = amounts_of(walker, walker.mass);
    add_to(wash_, amounts, trust);
    LayerValues at_aim = scaled(amounts, -trust);
    const int aimed = bin_of(move.aim);
    if (chance > 0) {
        const LayerValues arrived = amounts_of(move.to, walker.mass * chance);
        if (const int bin = bin_of(move.to.place()); bin == aimed) {
            add_to(at_aim, arrived, 1);
            notes.true_aims += chance;
        } else {
            sink.add_point(bin, arrived);
        }
    }
    notes.aims += 1;
    sink.add_point(aimed, at_aim);
    if (chance < 1) sink.add_point(bin_of(walker.place()), scaled(amounts, 1 - chance));
}

void Chains::emit_stay(const Walker& walker, int sweeps, HazeSink& sink) const {
    if (sweeps == 0) return;
    if (walker.result.has_one_hit())
        return sink.add_point(bin_of(walker.place()), amounts_of(walker, walker.mass * sweeps));
    sink.add_orbit(walker, walker.mass * sweeps / (walker.value * plan_.sweeps));
}

std::vector<Box> Chains::traps() const {
    // A steeper patch holds too little of the light to matter.
    constexpr double kSteepest = 20;
    const std::span<const Walker> walkers = descent_.walkers();
    std::vector<Box> boxes;
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        const Walker& walker = walkers[i];
        const bool roams = walker.can_aim && 2 * notes_[i].true_aims >= notes_[i].aims;
        if (roams || walker.probe.from > 0 || walker.result.squared_slope > kSteepest * kSteepest) continue;
        boxes.push_back(box_around(walker.probe.c, 2 * mover.stride_of(walker) * Complex(1, 1)));
    }
    return boxes;
}

LayerValues Chains::run(std::uint64_t key, HazeSink& sink) {
    random_ = Random(key);
    const double cost_before = mover.cost;
    std::vector<Walker>& walkers = descent_.run();
    descent_cost += mover.cost - cost_before;
    LayerValues light{};
    notes_.clear();
    for (const Walker& walker : walkers) {
        notes_.push_back({plan_.tree->leaf_at(walker.probe.c).box});
        for (int i = 0; i < kMaxLayers; ++i) light[i] += walker.mass / walker.value * walker.result.plotted[i];
    }

    rehearse(walkers);
    wash_ = {};
    for (int now = 0; now < plan_.sweeps && !domain_.dynamics.is_cancelled(); ++now) {
        for (const Mover::Move& move : try_sweep(walkers, now < 3 ? kLongReach : kShortReach)) {
            Walker& walker = walkers[move.index];
            const double chance = chance_of(move, walkers[move.index]);
            if (walker.can_aim) emit_jump(walker, move, chance, sink);
            if (random_.uniform() >= chance) continue;
            if (!walker.can_aim) emit_stay(walker, now - std::exchange(notes_[move.index].arrival, now), sink);
            take(move, walker);
        }
    }
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        if (!walkers[i].can_aim) emit_stay(walkers[i], plan_.sweeps - notes_[i].arrival, sink);
    }
    const FilmLayout& layout = domain_.layout;
    const double pixels = static_cast<double>(layout.columns.extent) * layout.rows.extent;
    sink.add_wash(scaled(wash_, (layout.folded() ? 2 : 1) / pixels));
    return light;
}

}  // namespace buddhabrot
