// The constants are rough, and only their ratios matter. To check one, compare `Phase::seconds_per_sample` with the
// measured time on the benchmark scene that is named beside it.
#include "sampling/cost_model.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/domain.hpp"

namespace buddhabrot {
namespace {

// cycles = fixed + per_formula_step · (the formula's step, in steps of z² + c)
struct StepCost {
    double fixed;
    double per_formula_step;

    double of(double formula_step) const { return fixed + per_formula_step * formula_step; }
};

// In cycles for each step of one orbit (`long`). A probe also carries a derivative and tests for hits, and a replay
// projects each point.
constexpr double kCyclesPerSquareStep = 0.5;
constexpr StepCost kProbeStep{1.5, kCyclesPerSquareStep};
constexpr StepCost kReplayStep{1.2, 0.4};
// What a step other than z² + c costs in floats, beside doubles (`ship` and `sine`).
constexpr double kShareInFloats = 0.4;
// In cycles for each orbit, whatever its length (`full`).
constexpr double kCyclesPerProbe = 150;
constexpr double kCyclesPerSample = 14;
constexpr double kCyclesPerSkippedSample = 3;  // in the cardioid or the bulb
constexpr double kCyclesPerTail = 10;
// An orbit that outlasts its probe is taken to last this many times as long.
constexpr double kUndecidedLength = 4;
// Most bounded orbits are seen to repeat within this many steps.
constexpr int kStepsToRepeat = 2000;

// In steps of z² + c (`phoenix` and `sine`).
double relative_cost_of(const Program& program) {
    constexpr double kPerRun = 1;
    constexpr double kArithmetic = 0.2;
    constexpr double kRootOrQuotient = 2;
    constexpr double kTranscendental = 4;
    double cost = kPerRun;
    for (const Instruction& instruction : program.instructions) {
        const Opcode opcode = instruction.opcode;
        const bool divides = opcode == Opcode::kSqrt || opcode == Opcode::kDivide;
        cost += is_transcendental(opcode) ? kTranscendental : divides ? kRootOrQuotient : kArithmetic;
    }
    return cost;
}

// Likewise (`ship`, `power-2.5` and `power-2.7`).
double relative_cost_of(const Fractal& named) {
    constexpr double kWholePower = 4;
    constexpr double kHalfPower = 12;
    constexpr double kRealPower = 20;
    if (named.is_quadratic()) return 1;
    if (std::fmod(named.power, 1) == 0) return kWholePower;
    return std::fmod(named.power, 0.5) == 0 ? kHalfPower : kRealPower;
}

// It rises by a cycle with each doubling of the planes beyond the caches (`scaling`).
double cycles_per_deposit(const FilmLayout& layout) {
    constexpr double kInCache = 1.5;
    constexpr int kCachedBins = 1 << 19;
    return kInCache + std::max(0.0, std::log2(static_cast<double>(layout.plane_bins()) * layout.layers / kCachedBins));
}

}  // namespace

CostModel::CostModel(const Domain& domain)
    : domain_(domain),
      step_(domain.typed ? relative_cost_of(domain.typed->step) : relative_cost_of(domain.subject.fractal)),
      step_with_tangents_(domain.typed ? relative_cost_of(domain.typed->step_with_tangents) : step_),
      deposit_(cycles_per_deposit(domain.layout)) {}

double CostModel::probe(const ProbeResult& result) const {
    return (domain_.plots_twice ? 2 : 1) * (kCyclesPerProbe + kProbeStep.of(step_) * result.steps);
}

double CostModel::sample(const ProbeResult& result) const {
    if (result.steps == 0 && result.escape_time == 0) return kCyclesPerSkippedSample;
    const auto is_taken = [&](const Layer& layer) { return takes(layer, result.escape_time); };
    const bool is_replayed = result.escape_time > 0 ? std::ranges::any_of(domain_.subject.layers, is_taken)
                                                    : !domain_.dynamics.skips_interior;
    const double length = result.steps * (result.is_undecided ? kUndecidedLength : 1.0);
    // A limit cycle that has settled is traced only once or twice more.
    const bool has_settled = result.escape_time == 0 && result.steps < domain_.limit && !result.is_undecided;
    if (has_settled && has_cycle_layer(domain_.subject.layers) &&
        std::ranges::none_of(domain_.subject.layers, plots_bounded))
        return 2 * kCyclesPerSample + steps(length) +
               (2 * kReplayStep.of(step_) + deposit_) * std::ranges::max(result.plotted);
    const double step = domain_.suits_floats ? std::max(1.0, kShareInFloats * step_) : step_;
    const double replay = (domain_.plots_twice ? 2 : 1) * kReplayStep.of(step) * length +
                          deposit_ * std::min<double>(result.hits, length);
    // An escape is noticed at the end of its segment.
    const double late = has_costly_steps() ? std::min(length / 3 + 1, kCycleStride / 2.0) : kCycleStride / 2.0;
    return kCyclesPerSample + kCyclesPerSquareStep * step * (length + late) + (is_replayed ? replay : 0);
}

double CostModel::move(const ProbeResult& result) const {
    constexpr double kBusyShare = 0.5;
    return (kCyclesPerProbe + kProbeStep.of(step_with_tangents_) * result.steps) / kBusyShare;
}

double CostModel::steps(double count) const {
    return kCyclesPerSquareStep * step_ * count;
}

// Each step also tests for escape, which doubles its cost.
double CostModel::tail(int step, int escape_time) const {
    const double length =
        escape_time > domain_.limit ? std::min(domain_.limit - step, kStepsToRepeat) : escape_time - step;
    return kCyclesPerTail + 2 * steps(length + kCycleStride / 2.0);
}

}  // namespace buddhabrot
