#include "sampling/domain.hpp"

#include <algorithm>
#include <cmath>

#include "scene/framing.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// Half sides, as shares of the radius that the light fills. Between the first two, the rate of hits decides whether a
// view is a zoom. The third is the least for a zoom's widest window.
constexpr double kAlwaysZoom = 0.02;
constexpr double kNeverZoom = 0.25;
constexpr double kWidestWindow = 0.1;
constexpr double kTooSmallForCells = 0.01;
// With fewer hits than this for each c, finding them costs cells more than it costs the haze sampler.
constexpr double kLeastHitRate = 0.02;

double gain(const Projection& window, int first) {
    const auto squared = [first](const Affine& side) {
        return squared_length({side.factors[first], side.factors[first + 1]});
    };
    return std::sqrt(std::max(squared(window.column), squared(window.row)));
}

// Narrows a side of a region. False if nothing is left; a side of no length is a point, and only has to be inside.
bool narrow(double& low, double& high, double least, double most) {
    const bool is_point = low == high;
    low = std::max(low, least);
    high = std::min(high, most);
    return is_point ? low <= high : low < high;
}

// Narrows a side to where factor · side + [other_low, other_high] can be within [least, most].
bool narrow_by(double& low, double& high, double factor, std::pair<double, double> other, double least, double most) {
    if (factor == 0) return true;
    const double first = (least - other.second) / factor;
    const double second = (most - other.first) / factor;
    return narrow(low, high, std::min(first, second), std::max(first, second));
}

// Plotted points are within the escape radius, which bounds c: tightly so where an axis of the view is an axis of c.
std::optional<Box> reachable_region(const Subject& subject) {
    const Fractal& fractal = subject.fractal;
    Box box = fractal.region_of_c();
    const double far_start = std::hypot(std::max(-fractal.start.re_min, fractal.start.re_max),
                                        std::max(-fractal.start.im_min, fractal.start.im_max));
    const double far = fractal.is_typed() ? HUGE_VAL : fractal.escape_radius + std::pow(far_start, fractal.power);
    if (!narrow(box.re_min, box.re_max, -far, far) || !narrow(box.im_min, box.im_max, -far, far)) return std::nullopt;

    const Viewport viewport(subject.view, subject.size);
    // A pixel to spare covers any rounding.
    const Point right = viewport.plane_offset({subject.size.width / 2.0 + 1, 0});
    const Point down = viewport.plane_offset({0, subject.size.height / 2.0 + 1});
    for (int i = 0; i < 2; ++i) {
        const auto [z_re, z_im, c_re, c_im] = subject.view.axes[i];
        const double reach = std::abs(right[i]) + std::abs(down[i]) + std::hypot(z_re, z_im) * fractal.escape_radius;
        const double least = subject.view.center[i] - reach;
        const double most = subject.view.center[i] + reach;
        if (!narrow_by(box.re_min, box.re_max, c_re, std::minmax(c_im * box.im_min, c_im * box.im_max), least, most) ||
            !narrow_by(box.im_min, box.im_max, c_im, std::minmax(c_re * box.re_min, c_re * box.re_max), least, most)) {
            return std::nullopt;
        }
    }
    return box;
}

// Treating a near miss as a cycle moves the rest of an orbit by a hundredth of a pixel at most, even if it drifts on
// at the same rate up to the limit. The lower bound is what rounding leaves of an exact cycle.
double cycle_tolerance(const Subject& subject, const FilmLayout& layout, int limit) {
    const Box region = subject.fractal.region_of_c();
    const double longer_side = std::max(region.width(), region.height());
    double scale = std::min(1 / z_gain(layout.projection), subject.fractal.escape_radius * 1e-3);
    if (longer_side > 0) scale = std::min(scale, longer_side * 1e-3);
    return std::max(std::min(0.01 * scale * kCycleStride / std::max(limit, 1000), 1e-7), std::min(scale / 16, 1e-14));
}

// A test costs about as much as 20 steps for each step of its period, and has to be repaid by the steps that it saves.
std::vector<Domain::InteriorTest> interior_tests_up_to(int limit) {
    constexpr int kStepsPerPeriod = 24;
    constexpr int kLongestPeriod = 1 << 13;
    std::vector<Domain::InteriorTest> tests;
    for (int period = 4; period <= kLongestPeriod && 4 * kStepsPerPeriod * period <= limit; period *= 2)
        tests.push_back({kStepsPerPeriod * period, {period / 2, period}});
    return tests;
}

double relative_cost_of(const Program& program) {
    double cost = 2;
    for (const Instruction& instruction : program.instructions) {
        const Opcode opcode = instruction.opcode;
        const bool is_function = (opcode >= Opcode::kExp && opcode <= Opcode::kSinh) || opcode == Opcode::kAtan2;
        cost += is_function ? 10 : opcode == Opcode::kSqrt || opcode == Opcode::kDivide ? 3 : 0.6;
    }
    return cost;
}

double relative_step_cost(const Fractal& fractal) {
    if (fractal.is_typed()) return relative_cost_of(compile_formula(fractal).step);
    if (fractal.is_quadratic()) return 1;
    if (std::fmod(fractal.power, 1) == 0) return 4;
    return std::fmod(fractal.power, 0.5) == 0 ? 12 : 40;
}

// It rises as the planes leave the caches.
double deposit_cost(const FilmLayout& layout) {
    return 1.5 + std::max(0.0, std::log2(static_cast<double>(layout.plane_bins()) * layout.layers / (1 << 19)));
}

// Of short orbits, whose hits are the fewest, on a grid over the part of the region where orbits last.
double hit_rate(const Domain& domain) {
    constexpr int kSide = 64;
    constexpr int kSteps = 48;
    const Box& region = domain.region.value_or(Box{});
    const auto along = [core = domain.core_reach](double low, double high, int index) {
        return std::lerp(std::clamp(-core, low, high), std::clamp(core, low, high), (index + 0.5) / kSide);
    };
    std::vector<Probe> probes;
    probes.reserve(std::size_t{kSide} * kSide);
    for (int i = 0; i < kSide * kSide; ++i) {
        probes.push_back(
            {{along(region.re_min, region.re_max, i % kSide), along(region.im_min, region.im_max, i / kSide)},
             middle_of(domain.subject.fractal.start)});
    }
    std::vector<ProbeResult> results(probes.size());
    probe_orbits(domain.dynamics, {domain.window(), {}, std::min(domain.limit, kSteps)}, probes, results);
    double hits = 0;
    for (const ProbeResult& result : results)
        hits += result.escape_time > 0 || !domain.plots_only_escaping ? result.hits : 0;
    return hits / (kSide * kSide);
}

}  // namespace

bool is_mirror_symmetric(const Fractal& fractal) {
    const Box region = fractal.region_of_c();
    const Box& start = fractal.start;
    // A fractional power sends a negative z₀ to one side of the axis only.
    const bool starts_on_cut = std::fmod(fractal.power, 1) != 0 && start.height() == 0 && start != Box{};
    const bool mirrors = fractal.is_typed() ? compile_formula(fractal).is_mirror_symmetric
                                            : fractal.formula.before.im != Fold::kAbs &&
                                                  fractal.formula.after.im != Fold::kAbs && !starts_on_cut;
    return mirrors && region.height() > 0 && region.im_min == -region.im_max && start.im_min == -start.im_max;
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

Domain::Domain(const SamplerContext& sampler_context)
    : context(sampler_context),
      subject(context.subject),
      layout(subject, is_mirror_symmetric(subject.fractal)),
      limit(highest_limit(subject.layers)),
      region(reachable_region(subject)),
      step_cost_(relative_step_cost(subject.fractal)),
      deposit_cost_(deposit_cost(layout)) {
    const Fractal& fractal = subject.fractal;
    const auto only_escaping = [](const Layer& layer) { return layer.orbits == Orbits::kEscaping; };
    if (fractal.is_typed()) {
        typed = compile_formula(fractal);
        const Box all = fractal.region_of_c();
        core_reach = std::clamp(std::max({-all.re_min, all.re_max, -all.im_min, all.im_max}), 2.0, kReachOfTyped);
    }
    dynamics = dynamics_of(fractal, typed ? &*typed : nullptr);
    plots_only_escaping = std::all_of(subject.layers.begin(), subject.layers.end(), only_escaping);
    dynamics.skips_interior = has_known_interior(fractal) && plots_only_escaping;
    if (dynamics.skips_interior) interior_tests = interior_tests_up_to(limit);
    dynamics.cycle_tolerance = cycle_tolerance(subject, layout, limit);
    const bool plots_limit_cycles = has_cycle_layer(subject.layers);
    // An orbit that has settled has to be sure to pass for a cycle, and to have its least period.
    if (plots_limit_cycles) dynamics.cycle_tolerance = std::min(dynamics.cycle_tolerance, kCycleCloseness / 1e4);
    dynamics.cancelled = &context.cancelled;
    if (!region) return;

    // The window's area in the plane of z, in the square of its half side. It is unbounded if z fixes only one side.
    const Projection view = window();
    const double area =
        1 / std::abs(view.column.factors[0] * view.row.factors[1] - view.column.factors[1] * view.row.factors[0]);
    const double half_side = std::isfinite(area) ? std::min(std::sqrt(area), 4 / z_gain(view)) : 1 / z_gain(view);
    const double light_radius = std::min(fractal.escape_radius, 2.0);
    // The haze follows single steps of orbits, and a limit cycle has none in particular.
    const bool is_zoom =
        !plots_limit_cycles && region->width() > 0 && region->height() > 0 && half_side < kNeverZoom * light_radius &&
        (context.prefers_cells ? half_side < kTooSmallForCells * light_radius
                               : half_side < kAlwaysZoom * light_radius || hit_rate(*this) < kLeastHitRate);
    if (is_zoom)
        zoom_levels = std::max(1, static_cast<int>(std::ceil(std::log2(kWidestWindow * light_radius / half_side))));

    joins_replicas = plots_only_escaping && zoom_levels == 0;
    plots_twice =
        is_mirror_symmetric(fractal) && !layout.folded() && zoom_levels == 0 && region->im_min == -region->im_max;
    if (layout.folded() || plots_twice) {
        region->im_max = std::max(-region->im_min, region->im_max);
        region->im_min = 0;
    }
}

Projection Domain::window(int levels, double widening) const {
    const auto normalised = [levels, widening](Affine affine, const FilmAxis& axis) {
        const double scale = std::ldexp(2.0 / widening / axis.extent, -levels);
        for (double& factor : affine.factors) factor *= scale;
        affine.offset = (affine.offset - axis.extent / 2.0) * scale;
        return affine;
    };
    return {normalised(layout.projection.column, layout.columns), normalised(layout.projection.row, layout.rows)};
}

void Domain::probe(const ProbeTask& task, std::span<const Probe> probes, std::span<ProbeResult> results) const {
    probe_orbits(dynamics, task, probes, results);
    if (plots_twice) {
        std::vector<ProbeResult> images(results.size());
        probe_orbits(dynamics, {conjugated(task.window), task.layers, task.limit}, probes, images);
        for (std::size_t i = 0; i < results.size(); ++i) {
            results[i].hits += images[i].hits;
            for (int layer = 0; layer < kMaxLayers; ++layer) results[i].plotted[layer] += images[i].plotted[layer];
        }
    }
    for (std::size_t i = 0; i < results.size() && !mask.allows_all(); ++i) {
        if (!mask.allows(probes[i].c)) results[i] = {};
    }
}

void Domain::probe_with_proofs(const ProbeTask& task, std::span<const Probe> probes,
                               std::span<ProbeResult> results) const {
    // Each round starts the orbits that are left again, so it has to be much longer than the last.
    constexpr int kGrowth = 8;
    std::vector<std::size_t> left(probes.size());
    std::iota(left.begin(), left.end(), 0);
    auto test = interior_tests.begin();
    for (int steps = 0; steps < task.limit && !left.empty();) {
        steps = test == interior_tests.end() ? task.limit : std::max(2 * test->step, kGrowth * steps);
        if (2 * steps > task.limit) steps = task.limit;
        std::vector<Probe> round(left.size());
        std::vector<ProbeResult> found(left.size());
        std::ranges::transform(left, round.begin(), [&](std::size_t i) { return probes[i]; });
        probe({task.window, task.layers, steps}, round, found);
        for (std::size_t i = 0; i < left.size(); ++i) results[left[i]] = found[i];
        const auto is_decided = [&](std::size_t i) { return !results[i].is_undecided; };
        for (std::erase_if(left, is_decided); test != interior_tests.end() && test->step <= steps; ++test) {
            std::vector<double> c_re(left.size() + kWidestGroup);
            std::vector<double> c_im(c_re.size());
            std::vector<double> settling(left.size());
            for (std::size_t i = 0; i < left.size(); ++i) {
                c_re[i] = probes[left[i]].c.real();
                c_im[i] = probes[left[i]].c.imag();
            }
            find_cycles(test->periods, c_re.data(), c_im.data(), settling);
            for (std::size_t i = 0; i < left.size(); ++i) {
                ProbeResult& result = results[left[i]];
                result.settling = static_cast<float>(settling[i]);
                result.is_undecided = settling[i] == 0;
            }
            std::erase_if(left, is_decided);
        }
    }
}

double Domain::probe_cost(const ProbeResult& result) const {
    return (plots_twice ? 2 : 1) * (150 + (1.5 + 0.5 * step_cost_) * result.steps);
}

double Domain::sample_cost(const ProbeResult& result) const {
    if (result.steps == 0 && result.escape_time == 0) return 3;
    const auto is_taken = [&](const Layer& layer) { return takes(layer, result.escape_time); };
    const bool is_replayed =
        result.escape_time > 0 ? std::ranges::any_of(subject.layers, is_taken) : !dynamics.skips_interior;
    const double steps = result.steps * (result.is_undecided ? 4.0 : 1.0);
    const double replay =
        (plots_twice ? 2 : 1) * (1.2 + 0.4 * step_cost_) * steps + deposit_cost_ * std::min<double>(result.hits, steps);
    return 14 + 0.5 * step_cost_ * (steps + kCycleStride / 2.0) + (is_replayed ? replay : 0);
}

double Domain::tail_cost(int step, int escape_time) const {
    // Most bounded orbits are soon seen to cycle.
    const double steps = escape_time > limit ? std::min(limit - step, 2000) : escape_time - step;
    return 10 + 2 * trace_cost(steps + kCycleStride / 2.0);
}

double z_gain(const Projection& window) {
    return gain(window, 0);
}

double c_gain(const Projection& window) {
    return gain(window, 2);
}

Projection conjugated(Projection projection) {
    for (Affine* side : {&projection.column, &projection.row}) {
        side->factors[1] = -side->factors[1];
        side->factors[3] = -side->factors[3];
    }
    return projection;
}

}  // namespace buddhabrot
