#include "sampling/descent.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/anchor.hpp"

namespace buddhabrot {
namespace {

constexpr int kFirstDrawsAWalker = 8;
constexpr int kSweepsALevel = 2;

bool is_inner(Place place) {
    return distance_from_middle(place) <= 0.5;
}

}  // namespace

std::uint64_t ChainPlan::samples_a_run(int levels) const {
    return static_cast<std::uint64_t>(population) * (kFirstDrawsAWalker + levels + sweeps);
}

Descent::Descent(const Domain& domain, const ChainPlan& plan, Mover& mover, Random& random)
    : domain_(domain), plan_(plan), mover_(mover), random_(random) {}

void Descent::populate() {
    const Box& start = domain_.subject.fractal.start;
    const double draws_a_sample = static_cast<double>(kFirstDrawsAWalker) * plan_.population / plan_.sources->samples;
    const auto& cells = plan_.sources->cells;
    double owed = random_.uniform();
    for (std::size_t i = 0; i < cells.size(); ++i) {
        for (owed += measure_of(cells[i].box) * cells[i].density * draws_a_sample; owed >= 1; owed -= 1) {
            mover_.propose_orbit(i, {random_.in(cells[i].box), random_.in(start)});
        }
    }
    walkers_.clear();
    for (const Mover::Move& move : mover_.try_moves({})) {
        if (move.to.value == 0) continue;
        walkers_.push_back(move.to);
        walkers_.back().mass = move.to.value / (cells[move.index].density * draws_a_sample);
    }
}

void Descent::replace_orbits() {
    for (const Mover::Move& move : mover_.try_moves(walkers_)) {
        Walker& walker = walkers_[move.index];
        const double area = walker.mass / walker.value;
        walker = move.to;
        walker.mass = area * walker.value;
    }
    std::erase_if(walkers_, [](const Walker& walker) { return walker.mass == 0; });
}

void Descent::anchor_stuck_walkers() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (!mover_.is_stuck(walker) || walker.result.is_cycle) continue;
        const Anchored anchored = anchor(domain_, mover_.window(), walker.probe, walker.result, random_);
        walker.mass *= anchored.hits;
        mover_.propose_orbit(i, anchored.probe);
    }
    replace_orbits();
}

void Descent::resample() {
    double total = 0;
    for (const Walker& walker : walkers_) total += walker.mass;
    const double mass = total / plan_.population;
    next_walkers_.clear();
    double owed = random_.uniform();
    for (const Walker& walker : walkers_) {
        for (owed += walker.mass / mass; owed >= 1; owed -= 1) {
            next_walkers_.push_back(walker);
            next_walkers_.back().mass = mass;
        }
    }
    std::swap(walkers_, next_walkers_);
}

void Descent::step_about() {
    // Those that can aim step too: jumps fail where the window is bent, and copies would then share all their luck.
    const auto steps = [](const Walker& walker) { return walker.probe.from == 0 || !walker.can_aim; };
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        if (steps(walkers_[i])) mover_.propose_step(i, walkers_[i], kLongReach, random_);
    }
    for (const Mover::Move& move : mover_.try_moves(walkers_)) {
        if (steps(move.to) && random_.uniform() < move.chance) walkers_[move.index].become(move.to);
    }
}

// A Metropolis jump between the window's inner quarter and the rest, of which only the share that ends inside is
// kept. Where the light is even, every walker so keeps a quarter of its mass, and the halving adds no noise.
void Descent::jump_inward() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        if (!walkers_[i].can_aim) continue;
        Place aim = random_place(random_) / 2.0;
        while (is_inner(aim) == is_inner(walkers_[i].place())) aim = random_place(random_);
        mover_.propose_jump(i, walkers_[i], aim);
    }
    for (const Mover::Move& move : mover_.try_moves(walkers_)) {
        Walker& walker = walkers_[move.index];
        const bool was_inner = is_inner(walker.place());
        if (move.chance == 0 || is_inner(move.to.place()) == was_inner || is_inner(move.way_back) != was_inner)
            continue;
        walker.mass *= was_inner ? 1 - 0.75 * move.chance : 0.25 * move.chance;
        if (!was_inner) walker.become(move.to);
    }
}

// The window is already the smaller one. Where an orbit had one hit, there is no need to trace it again.
void Descent::halve_window() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (!walker.result.has_one_hit()) {
            mover_.propose_orbit(i, walker.probe);
        } else if (is_inner(walker.place())) {
            for (double& coordinate : walker.result.place) coordinate *= 2;
            mover_.reassess(walker);
        } else {
            walker.mass = 0;
        }
    }
    replace_orbits();
}

std::vector<Walker>& Descent::run() {
    mover_.enter(domain_.zoom_levels);
    populate();
    for (int level = domain_.zoom_levels; level > 0 && !domain_.dynamics.is_cancelled(); --level) {
        anchor_stuck_walkers();
        resample();
        for (int i = 0; i < kSweepsALevel; ++i) step_about();
        jump_inward();
        mover_.enter(level - 1);
        halve_window();
    }
    std::erase_if(walkers_, [this](const Walker& walker) { return plan_.tree->leaf_at(walker.probe.c).covered; });
    anchor_stuck_walkers();
    resample();
    return walkers_;
}

}  // namespace buddhabrot
