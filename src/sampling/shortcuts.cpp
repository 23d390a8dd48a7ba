#include "sampling/shortcuts.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/window.hpp"

namespace buddhabrot {
namespace {

// Of a step as a polynomial in z and prev, with folds. Infinite if it is none.
double degree_of(const Program& step) {
    std::vector<double> degrees(step.registers);
    std::fill_n(degrees.begin(), +CompiledFormula::kC, 1);
    for (const auto& [opcode, result, operands] : step.instructions) {
        const double a = degrees[operands[0]];
        const double b = opcode >= Opcode::kAdd ? degrees[operands[1]] : 0;
        const double c = opcode >= Opcode::kMulAdd ? degrees[operands[2]] : 0;
        if (opcode == Opcode::kMultiply || (opcode >= Opcode::kMulAdd && opcode <= Opcode::kNegMulAdd)) {
            degrees[result] = std::max(a + b, c);
        } else {
            const bool is_linear = opcode <= Opcode::kAbs || opcode == Opcode::kAdd || opcode == Opcode::kSubtract ||
                                   (opcode == Opcode::kDivide && b == 0);
            degrees[result] = is_linear || a + b + c == 0 ? std::max(a, b) : HUGE_VAL;
        }
    }
    return std::max(degrees[step.outputs[0]], degrees[step.outputs[1]]);
}

}  // namespace

bool is_mirror_symmetric(const Fractal& fractal, const CompiledFormula* typed) {
    const Box region = fractal.region_of_c();
    const Box& start = fractal.start;
    if (region.height() == 0 || region.im_min != -region.im_max || start.im_min != -start.im_max) return false;
    if (fractal.is_typed())
        return typed != nullptr ? typed->is_mirror_symmetric : compile_formula(fractal).is_mirror_symmetric;
    // A fractional power sends a negative z₀ to one side of the axis only.
    const bool starts_on_cut = std::fmod(fractal.power, 1) != 0 && start.height() == 0 && start != Box{};
    return fractal.formula.before.im != Fold::kAbs && fractal.formula.after.im != Fold::kAbs && !starts_on_cut;
}

Dynamics dynamics_of(const Fractal& fractal, const CompiledFormula* typed) {
    Dynamics dynamics;
    dynamics.formula = fractal.formula;
    dynamics.power = fractal.power;
    dynamics.typed = typed;
    dynamics.squared_radius = fractal.escape_radius * fractal.escape_radius;
    dynamics.has_start = fractal.start != Box{} || !fractal.first.is_zero();
    dynamics.can_return =
        typed != nullptr || dynamics.has_start || std::pow(fractal.escape_radius, fractal.power - 1) < 2;
    return dynamics;
}

// docs/how-it-works.md has the errors within these bounds.
bool floats_can_project(const Subject& subject, const FilmLayout& layout) {
    constexpr double kSmallestRegion = 0.25;
    constexpr double kLargestBox = 32;
    constexpr double kMostPixelsPerUnit = 8192;
    const Box region = subject.fractal.region_of_c();
    const Box& start = subject.fractal.start;
    const Projection& projection = layout.projection;
    const double farthest_pixel = std::max(std::abs(projection.column.offset), std::abs(projection.row.offset));
    return std::min(region.width(), region.height()) >= kSmallestRegion &&
           std::max({region.width(), region.height(), start.width(), start.height()}) <= kLargestBox &&
           z_gain(projection) + c_gain(projection) <= kMostPixelsPerUnit && farthest_pixel <= 2 * kMostPixelsPerUnit;
}

bool floats_can_trace(const Subject& subject, const FilmLayout& layout) {
    constexpr int kLongestOrbit = 5000;
    // Higher powers round more of the plane to 0, which traps orbits that would escape.
    constexpr double kHighestPower = 3;
    return !subject.fractal.is_typed() && !has_cycle_layer(subject.layers) &&
           highest_limit(subject.layers) <= kLongestOrbit && subject.fractal.power <= kHighestPower &&
           floats_can_project(subject, layout);
}

double cycle_tolerance(const Subject& subject, const FilmLayout& layout) {
    constexpr double kMostDrift = 0.01;       // in pixels, even if the orbit drifts on at the same rate up to the limit
    constexpr double kLoosest = 1e-7;         // in the plane of z
    constexpr double kRoundingError = 1e-14;  // what doubles leave of an exact cycle
    // An image of few pixels is treated as if it had a thousand a side.
    const Box region = subject.fractal.region_of_c();
    const double longer_side = std::max(region.width(), region.height());
    double pixel = std::min(1 / z_gain(layout.projection), subject.fractal.escape_radius * 1e-3);
    if (longer_side > 0) pixel = std::min(pixel, longer_side * 1e-3);
    const double drift_per_stride = kMostDrift * pixel * kCycleStride / std::max(highest_limit(subject.layers), 1000);
    const double tolerance = std::max(std::min(drift_per_stride, kLoosest), std::min(pixel / 16, kRoundingError));
    // For a layer of cycles, an orbit that has settled has to be sure to pass for a cycle, and to have its least
    // period.
    return has_cycle_layer(subject.layers) ? std::min(tolerance, kCycleCloseness / 1e4) : tolerance;
}

// A polynomial of degree d takes an area of at most about t^(2/d) to within t of a point, which is negligible up to
// cubics. That leaves orbits that start beside such a cycle, and their first steps are short.
double typed_cycle_tolerance(const Fractal& fractal, const CompiledFormula& typed) {
    constexpr double kLeast = 0x1p-1022;
    constexpr double kShareOfStep = 1e-6;
    if (degree_of(typed.step) > 3) return kLeast;
    const auto point_in = [](const Box& box) {
        return Complex(std::lerp(box.re_min, box.re_max, 0.57), std::lerp(box.im_min, box.im_max, 0.61));
    };
    Orbit orbit(fractal, point_in(fractal.start), point_in(fractal.region_of_c()));
    double shortest = HUGE_VAL;
    for (int n = 0; n < 3; ++n) {
        const Complex from = orbit.z();
        shortest = std::min(shortest, std::abs(orbit.step() - from));
    }
    return std::max(kShareOfStep * shortest, kLeast);
}

std::vector<InteriorTest> interior_tests_up_to(int limit) {
    // A test costs about 20 steps for each step of its period. So it waits until the orbit has cost as much, and is
    // made only if it can save three times that.
    constexpr int kStepsPerPeriod = 24;
    constexpr int kLongestPeriod = 1 << 13;
    std::vector<InteriorTest> tests;
    for (int period = 4; period <= kLongestPeriod && 4 * kStepsPerPeriod * period <= limit; period *= 2)
        tests.push_back({kStepsPerPeriod * period, {period / 2, period}});
    return tests;
}

}  // namespace buddhabrot
