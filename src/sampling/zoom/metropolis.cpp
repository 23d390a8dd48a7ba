#include "sampling/zoom/metropolis.hpp"

#include <algorithm>
#include <cmath>
#include <glm/matrix.hpp>

#include "sampling/probing.hpp"

namespace buddhabrot {
namespace {

// In the plane of z. A hit that has to move farther to cross the window is not linear enough in its origin to be aimed.
constexpr double kLongestAim = 0.25;
constexpr double kCyclesPerMove = 300;  // beside its probe

Probe moved(Probe probe, Complex by) {
    (probe.from > 0 ? probe.z : probe.c) += by;
    return probe;
}

// The shortest stride with which c is still moved. It is 2⁻³⁷, some 60,000 doubles, so that rounding seldom moves a hit
// to another pixel. Anchoring freezes c, which is harmless only if c would move far less than the view is wide, so in a
// deep view it falls to 1 / 1024 of the view, and below 2⁻⁴³ (500 doubles) to 1 / 32.
double least_stride_for(double view_gain) {
    return std::max(std::min(0x1p-43, 1 / (32 * view_gain)), std::min(0x1p-37, 1 / (1024 * view_gain)));
}

}  // namespace

Metropolis::Metropolis(const Domain& domain, const CellTree& tree, const LayerValues& layer_importance)
    : domain_(domain),
      tree_(tree),
      layer_importance_(layer_importance),
      least_stride_(least_stride_for(z_gain(domain.window()))) {}

void Metropolis::enter(int level) {
    level_ = level;
    window_ = domain_.window(level);
    z_gain_ = z_gain(window_);
    c_gain_ = c_gain(window_);
}

bool Metropolis::is_taken_hit_by_hit(const ProbeResult& result) const {
    constexpr float kFewHits = 16;  // singling one out multiplies the weight by up to this
    return !result.is_cycle && (level_ == 0 || result.all_hits <= kFewHits);
}

double Metropolis::stride_of(const Walker& walker) const {
    return 1 / std::sqrt(z_gain_ * z_gain_ * (walker.result.squared_slope + 1) + c_gain_ * c_gain_);
}

bool Metropolis::is_stuck(const Walker& walker) const {
    return (z_gain_ * z_gain_ * (walker.result.squared_slope + 1) + c_gain_ * c_gain_) * least_stride_ * least_stride_ >
           1;
}

glm::dmat2 Metropolis::derivative_of(const Walker& walker) const {
    return jacobian_in(window_, walker.result.tangents, walker.probe.from == 0);
}

void Metropolis::reassess(Walker& walker) const {
    walker.can_jump = walker.result.has_one_hit() && !is_stuck(walker);
    if (!walker.can_jump) return;
    const glm::dmat2 derivative = derivative_of(walker);
    const double area = glm::determinant(derivative);
    const double size = glm::dot(derivative[0], derivative[0]) + glm::dot(derivative[1], derivative[1]);
    walker.can_jump = walker.result.squared_slope * size < 2 * kLongestAim * kLongestAim * area * area;
}

void Metropolis::propose_orbit(std::size_t index, const Probe& probe) {
    proposals_.push_back({Proposal::kOrbit, index});
    probes_.push_back(probe);
}

void Metropolis::propose_step(std::size_t index, const Walker& walker, double reach, Random& random) {
    if (is_stuck(walker)) return;
    const double stride = stride_of(walker);
    // The slope is only an estimate, so steps come in four sizes. A state of many hits keeps them only in far shorter
    // steps.
    const std::uint64_t bits = random.bits();
    const std::uint64_t size = bits & 3;
    const double scale = reach / static_cast<double>(1 << (walker.probe.only == 0 ? 2 + 2 * size : size));
    const WindowPoint direction{static_cast<std::int32_t>(bits) * 0x1p-31,
                                static_cast<std::int32_t>(bits >> 32) * 0x1p-31};
    proposals_.push_back({Proposal::kStep, index, {}, stride * distance_from_middle(direction)});
    probes_.push_back(moved(walker.probe, Complex(direction.x, direction.y) * (scale * stride)));
}

void Metropolis::propose_jump(std::size_t index, const Walker& walker, WindowPoint aim) {
    const glm::dvec2 by = glm::inverse(derivative_of(walker)) * (aim - walker.place());
    proposals_.push_back({Proposal::kJump, index, origin_of(walker.probe)});
    probes_.push_back(moved(walker.probe, {by.x, by.y}));
}

double Metropolis::step_acceptance(const Walker& from, const Move& move, double least_stride_back) const {
    if (is_stuck(move.to)) return 0;
    const double stride = stride_of(move.to);
    const double narrowing = stride_of(from) / stride;
    return stride < least_stride_back ? 0 : move.to.target / from.target * narrowing * narrowing;
}

std::optional<WindowPoint> Metropolis::aim_at(Complex origin, const Walker& from) const {
    if (!from.can_jump) return std::nullopt;
    const Complex by = origin - origin_of(from.probe);
    const WindowPoint aim = from.place() + derivative_of(from) * glm::dvec2(by.real(), by.imag());
    return distance_from_middle(aim) <= 1 ? std::optional(aim) : std::nullopt;
}

double Metropolis::jump_acceptance(const Walker& from, const Move& move) const {
    if (!move.reverse_aim) return 0;
    return move.to.target / from.target *
           std::abs(glm::determinant(derivative_of(move.to)) / glm::determinant(derivative_of(from)));
}

// Only the one hit of an anchored orbit matters, so the rest is traced by a kernel that needs no derivative.
void Metropolis::probe_proposals() {
    results_.resize(probes_.size());
    for (const bool is_anchored : {false, true}) {
        std::vector<Probe> probes;
        std::ranges::copy_if(probes_, std::back_inserter(probes),
                             [&](const Probe& probe) { return (probe.from > 0) == is_anchored; });
        if (probes.empty()) continue;
        std::vector<ProbeResult> results(probes.size());
        probe_all(domain_, {window_, domain_.subject.layers, domain_.limit, is_anchored}, probes, results);
        for (const ProbeResult& result : results) {
            iterations += result.steps;
            cost += kCyclesPerMove + domain_.costs.move(result);
        }
        if (is_anchored) {
            const std::uint64_t steps = finish_probes(domain_, probes, results, tails_);
            iterations += steps;
            cost += 2 * domain_.costs.steps(static_cast<double>(steps));
        }
        for (std::size_t i = 0, next = 0; i < probes_.size(); ++i) {
            if ((probes_[i].from > 0) == is_anchored) results_[i] = results[next++];
        }
    }
}

std::span<const Metropolis::Move> Metropolis::try_moves(std::span<const Walker> walkers) {
    moves_.resize(probes_.size());
    probe_proposals();
    for (std::size_t i = 0; i < probes_.size(); ++i) {
        const Proposal& proposal = proposals_[i];
        const ProbeResult& result = results_[i];
        Move& move = moves_[i];
        move = {proposal.index, {probes_[i], result}};
        double light = 0;
        for (int layer = 0; layer < kMaxLayers; ++layer) light += result.plotted[layer] * layer_importance_[layer];
        if (light > 0 && !is_covered(probes_[i].c)) move.to.target = light;
        reassess(move.to);
        if (proposal.kind == Proposal::kJump) move.reverse_aim = aim_at(proposal.origin, move.to);
        if (move.to.target == 0 || proposal.kind == Proposal::kOrbit || !contains(*domain_.region, probes_[i].c))
            continue;
        // Else an orbit would be counted both as a whole and hit by hit.
        if (probes_[i].from == 0 && is_taken_hit_by_hit(result) != (probes_[i].only != 0)) continue;
        const Walker& from = walkers[proposal.index];
        move.acceptance =
            std::min(1.0, proposal.kind == Proposal::kJump ? jump_acceptance(from, move)
                                                           : step_acceptance(from, move, proposal.least_stride_back));
    }
    proposals_.clear();
    probes_.clear();
    return moves_;
}

}  // namespace buddhabrot
