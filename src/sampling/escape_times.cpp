#include "sampling/escape_times.hpp"

#include "sampling/domain.hpp"

namespace buddhabrot {

std::vector<int> escape_times(const Fractal& fractal, std::span<const Complex> values, int limit) {
    const CompiledFormula typed = compile_formula(fractal);
    const std::atomic<bool> never = false;
    Dynamics dynamics = dynamics_of(fractal, fractal.is_typed() ? &typed : nullptr);
    dynamics.cancelled = &never;
    Tails tails;
    tails.reserve(static_cast<int>(values.size()));
    for (const Complex c : values) tails.push_back(c, middle_of(fractal.start), 0, tails.size);
    std::vector<int> times(values.size(), limit + 1);
    finish_tails(dynamics, {limit, nullptr, times}, tails);
    return times;
}

}  // namespace buddhabrot
