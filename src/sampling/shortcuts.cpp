#include "sampling/shortcuts.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/domain.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

Complex typical_point(const Box& box) {
    return {std::lerp(box.re_min, box.re_max, 0.57), std::lerp(box.im_min, box.im_max, 0.61)};
}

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

// Floats fail a typed formula in two ways, which these look for. Sums that cancel move its points.
bool floats_move_points(const Fractal& fractal, const CompiledFormula& typed, double pixels_per_unit) {
    constexpr int kOrbits = 1000;
    constexpr int kSteps = 3;
    constexpr double kMostShift = 0.1;  // in pixels
    constexpr int kMostShifted = 5;     // orbits, as beside a pole or a cut
    Random random(0);
    std::vector<Complex> values(kOrbits), exact(kOrbits), rough(kOrbits);
    for (Complex& c : values) c = random.in(fractal.region_of_c());
    const auto traced = [&](bool in_floats, std::span<Complex> points) {
        return escape_times(typed, {typical_point(fractal.start), fractal.escape_radius, kSteps, {}, in_floats, points},
                            values);
    };
    const std::vector<int> times = traced(false, exact), rough_times = traced(true, rough);
    int shifted = 0;
    for (int i = 0; i < kOrbits; ++i) {
        const bool is_in_place = times[i] <= kSteps || std::abs(exact[i] - rough[i]) * pixels_per_unit < kMostShift;
        shifted += times[i] == rough_times[i] && is_in_place ? 0 : 1;
    }
    return shifted > kMostShifted;
}

// And a step that is flatter somewhere than z³ is at 0 rounds a whole disc to one point. An orbit that crosses it twice
// repeats for ever, and its light is lost. The disc is sought at all distances from z₀, for a few values of c.
bool has_flat_disc(const Fractal& fractal, const CompiledFormula& typed) {
    constexpr int kValues = 8;
    constexpr int kDiscs = 500;
    constexpr double kRadius = 0.05;
    constexpr double kLeastChange = 0.4 * kRadius * kRadius * kRadius;
    Random random(0);
    const auto turned = [](double length, double turns) { return std::polar(length, 2 * std::numbers::pi * turns); };
    const std::array offsets{Complex(), turned(kRadius, 0), turned(kRadius, 1.0 / 3), turned(kRadius, 2.0 / 3)};
    int flat = 0;
    for (int value = 0; value < kValues; ++value) {
        std::vector<Complex> starts, points(offsets.size() * kDiscs);
        for (int disc = 0; disc < kDiscs; ++disc) {
            const double distance = 1e-3 * std::pow(1e3 * fractal.escape_radius, random.uniform());
            const Complex middle = typical_point(fractal.start) + turned(distance, random.uniform());
            for (const Complex offset : offsets) starts.push_back(middle + offset);
        }
        escape_times(typed, {0, fractal.escape_radius, 1, random.in(fractal.region_of_c()), false, points}, starts);
        bool is_flat = false;
        for (auto disc = points.begin(); disc != points.end() && !is_flat; disc += offsets.size()) {
            is_flat = std::all_of(disc + 1, disc + offsets.size(), [&](Complex point) {
                return squared_length(point - *disc) < kLeastChange * kLeastChange;
            });
        }
        flat += is_flat ? 1 : 0;
    }
    // Once is chance: any formula with c as a factor is flat where that is tiny.
    return flat > 1;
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
bool floats_can_project(const Subject& subject, const FilmLayout& layout, double leeway) {
    constexpr double kSmallestRegion = 0.25;
    constexpr double kLargestBox = 32;
    constexpr double kMostPixelsPerUnit = 8192;
    const Box region = subject.fractal.region_of_c();
    const Box& start = subject.fractal.start;
    const Projection& projection = layout.projection;
    const double farthest_pixel = std::max(std::abs(projection.column.offset), std::abs(projection.row.offset));
    return std::min(region.width(), region.height()) >= kSmallestRegion &&
           std::max({region.width(), region.height(), start.width(), start.height()}) <= kLargestBox &&
           z_gain(projection) + c_gain(projection) <= leeway * kMostPixelsPerUnit &&
           farthest_pixel <= 2 * leeway * kMostPixelsPerUnit;
}

bool floats_can_trace(const Subject& subject, const FilmLayout& layout, const CompiledFormula* typed, double leeway) {
    constexpr int kLongestOrbit = 5000;
    // Higher powers have a flat disc.
    constexpr double kHighestPower = 3;
    if (has_cycle_layer(subject.layers) || highest_limit(subject.layers) > kLongestOrbit ||
        !floats_can_project(subject, layout, leeway))
        return false;
    const Fractal& fractal = subject.fractal;
    if (typed == nullptr) return fractal.power <= kHighestPower;
    return !has_flat_disc(fractal, *typed) && !floats_move_points(fractal, *typed, z_gain(layout.projection) / leeway);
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
    Orbit orbit(fractal, typical_point(fractal.start), typical_point(fractal.region_of_c()));
    double shortest = HUGE_VAL;
    for (int n = 0; n < 3; ++n) {
        const Complex from = orbit.z();
        shortest = std::min(shortest, std::abs(orbit.step() - from));
    }
    return std::max(kShareOfStep * shortest, kLeast);
}

double settled_rate(std::span<const Layer> layers) {
    // The orbit of 0 is within rate^n of its cycle, and has to be far closer than kCycleCloseness at each limit.
    constexpr double kSettled = 1e-13;
    double rate = has_cycle_layer(layers) ? 1 : 0;
    for (const Layer& layer : layers) {
        if (layer.orbits == Orbits::kCycle)
            rate = std::min(rate, std::pow(kSettled, 1.0 / std::max(layer.max_iterations - 2, 0)));
        if (plots_bounded(layer)) return 0;
    }
    return rate;
}

std::vector<InteriorTest> interior_tests_up_to(int limit) {
    // A test costs about 20 steps for each step of its period. So it waits until the orbit has cost as much, and is
    // made only if it can save three times that.
    constexpr int kStepsPerPeriod = 24;
    constexpr int kLongestTested = 1 << 13;
    std::vector<InteriorTest> tests;
    for (int period = 4; period <= kLongestTested && 4 * kStepsPerPeriod * period <= limit; period *= 2)
        tests.push_back({kStepsPerPeriod * period, {period / 2, period}});
    return tests;
}

}  // namespace buddhabrot
