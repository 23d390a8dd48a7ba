#include "sampling/zoom/subset_simulation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sampling/probing.hpp"
#include "sampling/zoom/anchor.hpp"
#include "sampling/zoom/bright_draws.hpp"

namespace buddhabrot {
namespace {

// More moves and redraws cost time, and fewer leave blotches. The benchmarks `zoom-12k` and `zoom-1e9` show the
// balance.

constexpr double kCyclesPerDraw = 60;  // beside its steps
constexpr std::size_t kDrawsAtOnce = 1 << 15;
// A draw is bright if it weighs this many times as much as half of a run's draws together.
constexpr double kBrightShare = 1;
// Metropolis steps for each walker, at each level and in the view. Resampled copies that stay together leave a blotch.
constexpr int kSweepsPerLevel = 2;
constexpr int kLastSweeps = 10;
// In one path; see jump_inward(). With only one, deep zooms of the burning ship are mostly a tenth too dark.
constexpr int kMostJumps = 24;
// The sources that are drawn afresh are those of the window that has been halved this many times more.
constexpr int kLevelsToSources = 2;
constexpr double kRedrawsPerWalker = 0.4;  // at each level
// The most that a run's last population differs from the plan's, as a factor. It bounds the time that a run takes.
constexpr double kMostResizing = 8;

bool is_inner(WindowPoint place) {
    return distance_from_middle(place) <= 0.5;
}

}  // namespace

double HazePlan::samples_per_run() const {
    constexpr double kEffortPerMember = 15;  // in an ensemble of short orbits
    return population * (draws_per_walker + surplus * first_level + effort / kEffortPerMember);
}

SubsetSimulation::SubsetSimulation(const Domain& domain, const HazePlan& plan, Metropolis& metropolis, Random& random)
    : domain_(domain), plan_(plan), metropolis_(metropolis), random_(random) {}

std::vector<SubsetSimulation::Found> SubsetSimulation::probe_draws() {
    sift_draws();
    const double cost_before = metropolis_.cost;
    std::vector<Found> hitting;
    for (const Metropolis::Move& move : metropolis_.try_moves({})) hitting.push_back({move.to, move.index});
    drawing_cost += std::exchange(metropolis_.cost, cost_before) - cost_before;
    return hitting;
}

void SubsetSimulation::add_walker(Walker orbit, double area) {
    orbit.weight = orbit.target * area;
    if (orbit.weight > 0) walkers_.push_back(orbit);
}

// Nearly all draws miss, so a quicker kernel than the probe sifts them first.
void SubsetSimulation::sift_draws() {
    std::vector<int> hits(draws_.size());
    tails_.reserve(static_cast<int>(draws_.size()));
    for (int i = 0; i < std::ssize(draws_); ++i) tails_.push_back(draws_[i].probe.c, draws_[i].probe.z, 0, i);
    const std::uint64_t steps = finish_tails(domain_, {domain_.limit, &metropolis_.window(), hits}, tails_);
    metropolis_.iterations += steps;
    drawing_cost +=
        kCyclesPerDraw * static_cast<double>(draws_.size()) + 2 * domain_.costs.steps(static_cast<double>(steps));
    for (std::size_t i = 0; i < draws_.size(); ++i) {
        if (hits[i] > 0 && !metropolis_.is_covered(draws_[i].probe.c))
            metropolis_.propose_orbit(draws_[i].cell, draws_[i].probe);
    }
    draws_.clear();
}

void SubsetSimulation::add_draw(const Draw& draw) {
    if (domain_.dynamics.skips_interior && in_cardioid_or_bulb(draw.probe.c)) return;
    draws_.push_back(draw);
    if (draws_.size() == kDrawsAtOnce) sift_draws();
}

void SubsetSimulation::populate() {
    const Box& start = domain_.subject.fractal.start;
    const double draws_per_sample = plan_.draws_per_walker * plan_.population / plan_.proposal->samples;
    const auto& cells = plan_.proposal->cells;
    SystematicCounts counts(random_);
    for (std::size_t i = 0; i < cells.size() && !domain_.dynamics.is_cancelled(); ++i) {
        for (int left = counts.next(measure_of(cells[i].box) * cells[i].density * draws_per_sample); left > 0; --left) {
            add_draw({{random_.in(cells[i].box), domain_.dynamics.has_start ? random_.in(start) : 0}, i});
        }
    }
    walkers_.clear();
    const std::vector<Found> hitting = probe_draws();
    const auto area_in = [&](std::size_t cell) { return 1 / (cells[cell].density * draws_per_sample); };
    // A draw is judged against those of the cells with the other parity, which are independent of it.
    std::array<double, 2> weights{};
    for (const auto& [orbit, cell] : hitting) weights[cell % 2] += orbit.target * area_in(cell);
    const double cost_before = metropolis_.cost;
    for (const auto& [orbit, cell] : hitting) {
        found += orbit.target > 0 ? 1 : 0;
        const double others = weights[1 - cell % 2];
        BrightDraws bright(domain_, metropolis_, others > 0 ? kBrightShare * others / area_in(cell) : HUGE_VAL);
        if (!bright.is_bright(orbit)) {
            add_walker(orbit, area_in(cell));
            continue;
        }
        const std::vector<Walker> cluster = bright.cluster_of(orbit, cells[cell].box, random_);
        for (const Walker& member : cluster) add_walker(member, area_in(cell) / static_cast<double>(cluster.size()));
    }
    drawing_cost += std::exchange(metropolis_.cost, cost_before) - cost_before;
}

void SubsetSimulation::replace_orbits() {
    for (const Metropolis::Move& move : metropolis_.try_moves(walkers_)) {
        Walker& walker = walkers_[move.index];
        const double area = walker.weight / walker.target;
        walker = move.to;
        walker.weight = area * walker.target;
    }
    std::erase_if(walkers_, [](const Walker& walker) { return walker.weight == 0; });
}

// An orbit's hits have different slopes, so moves of a state that has all of them are seldom accepted.
void SubsetSimulation::single_out_hits() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (walker.probe.only != 0 || walker.result.is_cycle) continue;
        if (!metropolis_.is_taken_hit_by_hit(walker.result) && !metropolis_.is_stuck(walker)) continue;
        const Singled singled = single_out(domain_, metropolis_.window(), walker.probe, walker.result, random_);
        walker.weight *= singled.hits;
        walker.probe = singled.probe;
        if (!walker.result.has_one_hit()) metropolis_.propose_orbit(i, walker.probe);
    }
    replace_orbits();
}

void SubsetSimulation::anchor_stuck_walkers() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        const Walker& walker = walkers_[i];
        if (walker.probe.only != 0 && metropolis_.is_stuck(walker))
            metropolis_.propose_orbit(i, anchored(domain_, metropolis_.window(), walker.probe));
    }
    replace_orbits();
}

// A small, bright source is rare in a wide window, and gains on the rest with each halving. The few runs that had met
// it would carry all its light, so the brightest sources of a slightly smaller window are drawn afresh at each level.
void SubsetSimulation::redraw_sources(int level) {
    // Those of the view itself are covered.
    const int smaller = level - kLevelsToSources;
    if (smaller <= 0 || smaller >= std::ssize(plan_.redrawn) || plan_.redrawn[smaller].empty()) return;
    const std::vector<HazeSource>& sources = plan_.redrawn[smaller];
    const auto first_holding = [&](Complex c) {
        return std::ranges::find_if(sources, [c](const HazeSource& source) { return contains(source.box, c); });
    };
    std::erase_if(walkers_, [&](const Walker& walker) { return first_holding(walker.probe.c) != sources.end(); });

    double light = 0;
    for (const HazeSource& source : sources) light += source.light();
    const auto density_of = [&](std::size_t index) {
        return kRedrawsPerWalker * plan_.surplus * plan_.population * (1 + sources[index].later_hits) / light;
    };
    SystematicCounts counts(random_);
    for (auto source = sources.begin(); source != sources.end(); ++source) {
        const std::size_t index = source - sources.begin();
        for (int left = counts.next(measure_of(source->box) * density_of(index)); left > 0; --left) {
            const Probe probe{random_.in(source->box), random_.in(domain_.subject.fractal.start)};
            if (first_holding(probe.c) == source && contains(*domain_.region, probe.c)) add_draw({probe, index});
        }
    }
    for (const auto& [orbit, index] : probe_draws()) add_walker(orbit, 1 / density_of(index));
}

double SubsetSimulation::total_weight() const {
    double total = 0;
    for (const Walker& walker : walkers_) total += walker.weight;
    return total;
}

void SubsetSimulation::resample(double count) {
    const double weight = total_weight() / count;
    next_walkers_.clear();
    SystematicCounts counts(random_);
    for (const Walker& walker : walkers_) {
        for (int left = counts.next(walker.weight / weight); left > 0; --left) {
            next_walkers_.push_back(walker);
            next_walkers_.back().weight = weight;
        }
    }
    std::swap(walkers_, next_walkers_);
}

void SubsetSimulation::decorrelate() {
    // All walkers step, except anchored ones that can jump. The others need it even if they can jump, since jumps fail
    // where the window is bent, and copies would then stay alike.
    const auto steps = [](const Walker& walker) { return walker.probe.from == 0 || !walker.can_jump; };
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        if (steps(walkers_[i])) metropolis_.propose_step(i, walkers_[i], kLongReach, random_);
    }
    for (const Metropolis::Move& move : metropolis_.try_moves(walkers_)) {
        if (steps(move.to) && random_.uniform() < move.acceptance) walkers_[move.index].become(move.to);
    }
}

// A Metropolis jump between the window's inner quarter and the rest, of which only the share that ends inside is
// kept. Where the light is even, every walker so keeps a quarter of its weight, and the halving adds no noise.
// A walker inside is offered a jump out with probability ¾, and one outside a jump in with probability ¼, as uniform
// aims would be. So with the acceptance α, w becomes w (1 − ¾ α) or w · ¼ α.
//
// Where few neighbours plot, nearly every jump would fail. A walker near the middle would then grow fourfold at each
// level, and the light would arrive in runs too rare to wait for. So a jump to a hit that does not plot is followed by
// another from there (sequential-proposal Metropolis: Park and Atchadé, 2020). Each crosses the inner quarter's edge,
// which makes the path as likely backwards.
void SubsetSimulation::jump_inward() {
    const auto jump_across = [&](std::size_t index, const Walker& from) {
        WindowPoint aim = random_place(random_) / 2.0;
        while (is_inner(aim) == is_inner(from.place())) aim = random_place(random_);
        metropolis_.propose_jump(index, from, aim);
    };
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        if (walkers_[i].can_jump) jump_across(i, walkers_[i]);
    }
    for (int jumps = 1; metropolis_.has_proposals(); ++jumps) {
        for (const Metropolis::Move& move : metropolis_.try_moves(walkers_)) {
            Walker& walker = walkers_[move.index];
            const bool began_inner = is_inner(walker.place());
            const bool ends_inner = began_inner == (jumps % 2 == 0);
            if (!move.reverse_aim || is_inner(move.to.place()) != ends_inner ||
                is_inner(*move.reverse_aim) == ends_inner)
                continue;
            if (move.to.target == 0) {
                if (jumps < kMostJumps) jump_across(move.index, move.to);
            } else if (!began_inner) {
                walker.weight *= 0.25 * move.acceptance;
                walker.become(move.to);
            } else if (!ends_inner) {
                walker.weight *= 1 - 0.75 * move.acceptance;
            } else if (random_.uniform() < 0.75 * move.acceptance) {
                walker.become(move.to);
            }
        }
    }
}

// The window is already the smaller one. Where an orbit had one hit, there is no need to trace it again.
void SubsetSimulation::halve_window() {
    for (std::size_t i = 0; i < walkers_.size(); ++i) {
        Walker& walker = walkers_[i];
        if (!walker.result.has_one_hit()) {
            metropolis_.propose_orbit(i, walker.probe);
        } else if (is_inner(walker.place())) {
            for (double& coordinate : walker.result.place) coordinate *= 2;
            metropolis_.reassess(walker);
        } else {
            walker.weight = 0;
        }
    }
    replace_orbits();
}

std::vector<Walker>& SubsetSimulation::run() {
    metropolis_.enter(plan_.first_level);
    populate();
    for (int level = plan_.first_level; level > 0 && !domain_.dynamics.is_cancelled(); --level) {
        redraw_sources(level);
        single_out_hits();
        anchor_stuck_walkers();
        resample(plan_.surplus * plan_.population);
        for (int i = 0; i < kSweepsPerLevel; ++i) decorrelate();
        jump_inward();
        metropolis_.enter(level - 1);
        halve_window();
    }
    // A run that has found more light gets more walkers, so that all runs deposit about the same amount for each.
    const double weight_ratio = plan_.expected_weight > 0 ? total_weight() / plan_.expected_weight : 1;
    resample(plan_.population * std::clamp(weight_ratio, 1 / kMostResizing, kMostResizing));
    single_out_hits();
    anchor_stuck_walkers();
    for (int i = 0; i < kLastSweeps && !domain_.dynamics.is_cancelled(); ++i) decorrelate();
    return walkers_;
}

}  // namespace buddhabrot
