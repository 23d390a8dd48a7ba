#include "sampling/zoom/metropolis.hpp"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <utility>

#include "sampling/probing.hpp"
#include "sampling/zoom/patches.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {
namespace {

// From which a Target learns the chances, and what it adds to each for the points that it has missed.
constexpr int kPointsOfView = 4096;
constexpr double kLeastChance = 0.5 / kPointsOfView;

constexpr double kCyclesPerMove = 300;  // beside its probe
// Newton's method has arrived once it misses by this, in half windows, and its last move changed det² J by less than
// that share. It then makes one more move, unchecked.
constexpr double kArrival = 0.03;
constexpr double kMostAreaChange = 0.3;
constexpr int kMostNewtonRounds = 8;
// The longest move of an anchor, in the plane of z.
constexpr double kLongestAnchorMove = 1e-4;

Probe moved(Probe probe, glm::dvec2 by) {
    (probe.from > 0 ? probe.z : probe.c) += Complex(by.x, by.y);
    return probe;
}

// The shortest stride with which c is still moved. It is 2⁻³⁷, some 60,000 doubles, so that rounding seldom moves a hit
// to another pixel. Anchoring freezes c, which is harmless only if c would move far less than the view is wide, so in a
// deep view it falls to 1 / 1024 of the view, and below 2⁻⁴³ (500 doubles) to 1 / 32.
double least_stride_for(double view_gain) {
    return std::max(std::min(0x1p-43, 1 / (32 * view_gain)), std::min(0x1p-37, 1 / (1024 * view_gain)));
}

// The inverse of a Jacobian, damped as Tikhonov's is, since an anchor moves its hit only along a line where z is seen
// edge on.
struct DampedInverse {
    DampedInverse(const glm::dmat2& jacobian, const Probe& probe) {
        const double damping = probe.from > 0 ? std::pow(kLongestAnchorMove, -2) : 1;
        const double area = glm::determinant(jacobian);
        const double size = glm::dot(jacobian[0], jacobian[0]) + glm::dot(jacobian[1], jacobian[1]);
        const glm::dmat2 adjugate(jacobian[1].y, -jacobian[0].y, -jacobian[1].x, jacobian[0].x);
        squared_area = area * area + damping * (size + damping);
        matrix = (area * adjugate + damping * glm::transpose(jacobian)) / squared_area;
    }

    glm::dmat2 matrix;
    double squared_area;  // det² J
};

}  // namespace

double Target::chance_of(const Layer& layer, int step) const {
    if (!steps_plotted(layer).contains(step)) return 0;
    const auto lasting = [&](std::int64_t time) {
        return steps_to_escape.end() - std::ranges::lower_bound(steps_to_escape, time - step);
    };
    const EscapeTimes taken = times_taken(layer);
    const auto count = lasting(taken.least) - lasting(std::int64_t{taken.least} + taken.count) +
                       lasting(std::int64_t{taken.all_above} + 1);
    return kLeastChance + static_cast<double>(count) / kPointsOfView;
}

bool place_decides_escape(const Domain& domain) {
    return domain.dynamics.julia_c && z_area_gain(domain.window()) > 0 && !(domain.typed && domain.typed->uses_prev);
}

std::vector<int> steps_to_escape_in_view(const Domain& domain) {
    if (!place_decides_escape(domain)) return {};
    const Projection window = domain.window();
    const glm::dmat2 to_z = glm::inverse(jacobian_in(window, {Complex(1, 0), Complex(0, 1)}, false));
    Random random(domain.context.key);
    Tails tails;
    tails.reserve(kPointsOfView);
    // As the points of step 1, since a formula may add to that of step 0.
    for (int i = 0; i < kPointsOfView; ++i)
        tails.push_back(0, as_complex(to_z * (random_place(random) - place_of(window, 0, 0))), 1, i);
    std::vector<int> steps(kPointsOfView, domain.limit + 1);
    finish_tails(domain, {domain.limit, nullptr, steps}, tails);
    for (int& time : steps) --time;
    std::ranges::sort(steps);
    return steps;
}

struct Metropolis::Solution {
    Solution(std::size_t of_jump, const Walker& from, const Projection& window, WindowPoint wanted)
        : jump(of_jump), probe(from.probe), aim(wanted) {
        const DampedInverse inverse(jacobian_in(window, from.result.tangents, probe.from == 0), probe);
        first_squared_area = squared_area = inverse.squared_area;
        probe = moved(probe, inverse.matrix * (aim - from.place()));
    }

    std::size_t jump;
    Probe probe;
    WindowPoint aim;
    double first_squared_area;
    double squared_area;
    double miss = HUGE_VAL;
};

Metropolis::Metropolis(const Domain& domain, const Target& target)
    : domain_(domain), target_(target), least_stride_(least_stride_for(z_gain(domain.window()))) {}

bool Metropolis::is_stuck(const Walker& walker) const {
    return stride_in(window_, walker.result.squared_slope) < least_stride_;
}

std::vector<Walker> Metropolis::trace(std::span<const Probe> all) {
    std::vector<Walker> states(all.size());
    // Only the one hit of an anchored orbit matters, so the rest is traced by a kernel that needs no derivative.
    for (const bool is_anchored : {false, true}) {
        const auto is_in_turn = [&](const Probe& probe) { return (probe.from > 0) == is_anchored; };
        std::vector<Probe> probes;
        std::ranges::copy_if(all, std::back_inserter(probes), is_in_turn);
        if (probes.empty()) continue;
        std::vector<ProbeResult> results(probes.size());
        probe_all(domain_, {window_, domain_.subject.layers, domain_.limit, is_anchored, nullptr, true, true}, probes,
                  results);
        for (const ProbeResult& result : results) {
            iterations += result.steps;
            cost += kCyclesPerMove + domain_.costs.move(result);
        }
        if (is_anchored) {
            const std::uint64_t steps = finish_probes(domain_, probes, results, tails_);
            iterations += steps;
            cost += 2 * domain_.costs.steps(static_cast<double>(steps));
        }
        for (std::size_t i = 0, next = 0; i < all.size(); ++i) {
            if (is_in_turn(all[i])) states[i] = {all[i], results[next++]};
        }
    }
    for (Walker& state : states) {
        ProbeResult& result = state.result;
        result.is_cycle |= state.probe.from == 0 && result.hits > 0 && may_plot_cycle(domain_, result.escape_time);
        double light = 0;
        for (int layer = 0; layer < domain_.layout.layers; ++layer) {
            if (!result.is_cycle && domain_.subject.layers[layer].orbits == Orbits::kCycle) result.plotted[layer] = 0;
            if (target_.is_by_chance()) {
                const double chance =
                    target_.chance_of(domain_.subject.layers[layer], state.probe.from + result.steps_to_hit);
                result.plotted[layer] = static_cast<float>(
                    result.is_cycle ? result.plotted[layer] + chance + kLeastChance : result.hits * chance);
            }
            light += result.plotted[layer] * target_.importance[layer];
        }
        if (light > 0 && contains(*domain_.region, state.probe.c) && !is_covered(state.probe.c)) state.target = light;
    }
    return states;
}

// At a fold the Jacobian puts no end to a patch, but its bend does, at about the root of the window's size.
glm::dmat2 Metropolis::ellipse_of(const Walker& walker) const {
    if (!can_jump(walker)) return glm::dmat2(stride_in(window_, walker.result.squared_slope));
    const Stretch stretch(jacobian_in(window_, walker.result.tangents, walker.probe.from == 0));
    const glm::dvec2 along(-stretch.axis.y, stretch.axis.x);
    return glm::dmat2(stretch.axis, along * stretch.elongation(std::sqrt(1 + z_gain(window_)))) *
           stride_in(window_, walker.result.squared_slope);
}

std::vector<Metropolis::Move> Metropolis::step(std::span<const Walker> walkers, double reach, Random& random) {
    std::vector<Probe> probes;
    std::vector<std::pair<glm::dvec2, double>> proposals;  // the move within the ellipse, and its area
    for (const Walker& walker : walkers) {
        // The slope is only an estimate, so steps come in four sizes. A cycle keeps its hits only in far shorter steps.
        const auto size = static_cast<int>(random.bits() & 3);
        glm::dvec2 in_disc = random_place(random);
        while (glm::dot(in_disc, in_disc) > 1) in_disc = random_place(random);
        const glm::dmat2 ellipse = ellipse_of(walker);
        proposals.emplace_back(ellipse * in_disc, glm::determinant(ellipse));
        const double scale = std::ldexp(reach, walker.probe.only == 0 ? -2 * size : -size);
        probes.push_back(moved(walker.probe, proposals.back().first * scale));
    }
    const std::vector<Walker> states = trace(probes);
    std::vector<Move> accepted;
    for (std::size_t i = 0; i < walkers.size(); ++i) {
        const Walker &from = walkers[i], &to = states[i];
        if (to.target == 0 || is_stuck(from) || is_stuck(to) || to.result.is_cycle != from.result.is_cycle) continue;
        const glm::dmat2 back = ellipse_of(to);
        const Move move{i, to, proposals[i].second / glm::determinant(back)};
        if (glm::length(glm::inverse(back) * proposals[i].first) <= 1 && random.uniform() < move.acceptance(from))
            accepted.push_back(move);
    }
    return accepted;
}

// Those that fail are removed.
void Metropolis::solve(std::vector<Solution>& solutions) {
    StepProbes tracer(domain_, window_);
    std::vector<Solution> open = std::exchange(solutions, {});
    for (int round = 0; round < kMostNewtonRounds && !open.empty(); ++round) {
        // A cycle has no particular step, so it is followed only within the window.
        const auto has_step = [](const Solution& each) { return each.probe.only != 0; };
        const auto stepped = std::stable_partition(open.begin(), open.end(), has_step) - open.begin();
        std::vector<Probe> probes(open.size());
        std::ranges::transform(open, probes.begin(), &Solution::probe);
        std::vector<StepProbes::Point> points = tracer.trace(std::span(probes).first(stepped));
        for (const Walker& cycle : trace(std::span(probes).subspan(stepped))) {
            points.push_back(
                {!cycle.result.is_cycle, cycle.place(), jacobian_in(window_, cycle.result.tangents, true), 0});
        }
        std::vector<Solution> tried = std::exchange(open, {});
        for (std::size_t i = 0; i < tried.size(); ++i) {
            Solution& solution = tried[i];
            const WindowPoint miss = solution.aim - points[i].place;
            if (points[i].has_escaped || !(distance_from_middle(miss) < solution.miss)) continue;
            solution.miss = distance_from_middle(miss);
            const DampedInverse inverse(points[i].jacobian, solution.probe);
            solution.probe = moved(solution.probe, inverse.matrix * miss);
            // Beside a fold, a near miss can be of a place that has no solution.
            const double change = inverse.squared_area / std::exchange(solution.squared_area, inverse.squared_area);
            (solution.miss < kArrival && std::abs(change - 1) < kMostAreaChange ? solutions : open).push_back(solution);
        }
    }
    cost += tracer.cost();
}

std::vector<Metropolis::Move> Metropolis::jump(std::span<const Jump> jumps) {
    std::vector<Solution> forth;
    for (std::size_t i = 0; i < jumps.size(); ++i) forth.emplace_back(i, jumps[i].from.to, window_, jumps[i].aim);
    solve(forth);
    std::vector<Probe> probes(forth.size());
    std::ranges::transform(forth, probes.begin(), &Solution::probe);
    const std::vector<Walker> states = trace(probes);

    std::vector<Move> ends(jumps.size());
    std::vector<Move> moves;
    const auto is_back = [&](const Solution& solution, double tolerance) {
        const Walker& from = jumps[solution.jump].from.to;
        const Complex gap = origin_of(solution.probe) - origin_of(from.probe);
        const glm::dmat2 jacobian = jacobian_in(window_, from.result.tangents, from.probe.from == 0);
        return distance_from_middle(jacobian * glm::dvec2(gap.real(), gap.imag())) < tolerance;
    };
    std::vector<Solution> back;
    for (std::size_t i = 0; i < forth.size(); ++i) {
        const Move& from = jumps[forth[i].jump].from;
        if (!can_jump(states[i]) || states[i].result.is_cycle != from.to.result.is_cycle) continue;
        const Solution reverse(forth[i].jump, states[i], window_, from.to.place());
        ends[reverse.jump] = {from.index, states[i],
                              from.ratio * std::sqrt(forth[i].first_squared_area / reverse.first_squared_area)};
        const bool is_affine = std::abs(reverse.squared_area / forth[i].first_squared_area - 1) < kMostAreaChange;
        is_affine&& is_back(reverse, kArrival) ? moves.push_back(ends[reverse.jump]) : back.push_back(reverse);
    }
    solve(back);
    for (const Solution& reverse : back) {
        if (is_back(reverse, 4 * kArrival)) moves.push_back(ends[reverse.jump]);
    }
    return moves;
}

}  // namespace buddhabrot
