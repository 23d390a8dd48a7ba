#include "sampling/domain.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "sampling/zoom/depth.hpp"
#include "scene/julia.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

double gain(const Projection& window, int first) {
    const auto squared = [first](const Affine& side) {
        return squared_length({side.factors[first], side.factors[first + 1]});
    };
    return std::sqrt(std::max(squared(window.column), squared(window.row)));
}

// The constants are rough, and only their ratios matter. To check one, compare `Phase::seconds_per_sample` with the
// measured time on the benchmark scene that is named beside it.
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

// That is a zoom of some hundred times.
constexpr int kMostShallowLevels = 6;
// For floats, since its ensembles land in doubles, and it keeps far more grain than a wide view.
constexpr double kLeewayOfZoom = 8;
// An unzoomed view has patches too if its window's gain is above this, which is a half side below a quarter.
constexpr double kGainForPatches = 4;
// In a wider view, so many steps have a hit in some lane that testing for one loses more than it saves.
constexpr double kLeastSparseGain = 14;
constexpr double kRoomForRounding = 1.01;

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

std::optional<Subject> simplified_subject_of(Subject subject) {
    if (!subject.fractal.is_typed()) return std::nullopt;
    subject.fractal = simplified(subject.fractal);
    return subject;
}

std::optional<CompiledFormula> typed_formula_of(const Fractal& fractal) {
    if (!fractal.is_typed()) return std::nullopt;
    CompiledFormula formula = compile_formula(fractal);
    add_machine_code(formula);
    return formula;
}

// Importance sampling gives the deposits of such layers about the same weight. A band can be far fainter than the rest.
bool has_even_deposits(const Layer& layer) {
    return layer == Layer{layer.max_iterations};
}

// A band takes so few of an orbit's neighbours that each of its hits needs an ensemble of its own.
bool takes_most_escaping(const Layer& layer) {
    constexpr int kFewSteps = 32;
    return layer.orbits == Orbits::kEscaping && std::max(layer.min_iterations, layer.skip) <= kFewSteps;
}

// Layers that differ only in their limits share their first hits, and so have light of the same order.
bool may_have_faint_layer(std::span<const Layer> layers) {
    return std::ranges::any_of(layers, [&](const Layer& layer) {
        return layer.min_iterations != layers[0].min_iterations || layer.skip != layers[0].skip;
    });
}

}  // namespace

Projection window_around(const FilmLayout& layout, int levels, double widening) {
    const auto normalised = [levels, widening](Affine affine, const FilmAxis& axis) {
        const double scale = std::ldexp(2.0 / widening / axis.extent, -levels);
        for (double& factor : affine.factors) factor *= scale;
        affine.offset = (affine.offset - axis.extent / 2.0) * scale;
        return affine;
    };
    return {normalised(layout.projection.column, layout.columns), normalised(layout.projection.row, layout.rows)};
}

Projection widened(Projection window, int levels) {
    const double scale = std::exp2(-levels);
    for (Affine* side : {&window.column, &window.row}) {
        for (double& factor : side->factors) factor *= scale;
        side->offset *= scale;
    }
    return window;
}

int levels_to_reach(const Projection& window, double half_side) {
    return std::max(0, static_cast<int>(std::ceil(std::log2((z_gain(window) + c_gain(window)) * half_side))));
}

double z_gain(const Projection& window) {
    return gain(window, 0);
}

double c_gain(const Projection& window) {
    return gain(window, 2);
}

double z_area_gain(const Projection& window) {
    return std::abs(window.column.factors[0] * window.row.factors[1] -
                    window.column.factors[1] * window.row.factors[0]);
}

Projection conjugated(Projection projection) {
    for (Affine* side : {&projection.column, &projection.row}) {
        side->factors[1] = -side->factors[1];
        side->factors[3] = -side->factors[3];
    }
    return projection;
}

EdgeMask::EdgeMask(const Fractal& fractal, int threads, const std::atomic<bool>& cancelled)
    : region_(fractal.region_of_c()), side_(fractal.edge_grid) {
    if (fractal.source != Source::kEdges) return;
    const std::size_t corners = side_ + 1;
    const Complex start = middle_of(fractal.start);
    // Measured from the middle, so that a symmetric region has a symmetric grid to the last bit.
    const auto corner = [this](double low, double high, std::size_t index) {
        return (low + high) / 2 + (static_cast<double>(index) - side_ / 2.0) * ((high - low) / side_);
    };
    const bool knows_interior = has_known_interior(fractal);
    std::vector<std::uint8_t> stays(corners * corners);
    parallel_for(corners, threads, [&](std::size_t row) {
        for (std::size_t column = 0; column < corners && !cancelled; ++column) {
            const Complex c{corner(region_.re_min, region_.re_max, column),
                            corner(region_.im_min, region_.im_max, row)};
            const bool bounded = (knows_interior && in_cardioid_or_bulb(c)) ||
                                 escape_time(fractal, start, c, fractal.edge_iterations) > fractal.edge_iterations;
            stays[row * corners + column] = bounded ? 1 : 0;
        }
    });
    is_edge_.reserve(static_cast<std::size_t>(side_) * side_);
    for (std::size_t row = 0; row + 1 < corners; ++row) {
        for (std::size_t at = row * corners; at + 1 < (row + 1) * corners; ++at) {
            const int staying = stays[at] + stays[at + 1] + stays[at + corners] + stays[at + corners + 1];
            is_edge_.push_back(staying > 0 && staying < 4 ? 1 : 0);
        }
    }
}

bool EdgeMask::allows(Complex c) const {
    if (allows_all()) return true;
    const auto cell = [this](double value, double low, double length) {
        return static_cast<std::size_t>(length > 0 ? std::clamp((value - low) / length * side_, 0.0, side_ - 1.0) : 0);
    };
    return is_edge_[cell(c.imag(), region_.im_min, region_.height()) * side_ +
                    cell(c.real(), region_.re_min, region_.width())] != 0;
}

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

// Each step also tests for escape, which doubles its cost. Floats save most of that.
double CostModel::tail(int step, int escape_time) const {
    const double length =
        escape_time > domain_.limit ? std::min(domain_.limit - step, kStepsToRepeat) : escape_time - step;
    return kCyclesPerTail + (domain_.suits_floats ? 1.2 : 2) * steps(length + kCycleStride / 2.0);
}

Domain::Domain(const SamplerContext& sampler_context)
    : context(sampler_context),
      simplified_subject(simplified_subject_of(context.subject)),
      subject(simplified_subject ? *simplified_subject : context.subject),
      typed(typed_formula_of(subject.fractal)),
      is_symmetric(is_mirror_symmetric(subject.fractal, typed ? &*typed : nullptr)),
      layout(subject, is_symmetric),
      dynamics(dynamics_of(subject.fractal, typed ? &*typed : nullptr)),
      limit(highest_limit(subject.layers)),
      region(reachable_region(subject)),
      plots_only_escaping(std::ranges::count(subject.layers, Orbits::kEscaping, &Layer::orbits) == layout.layers),
      costs(*this) {
    const Fractal& fractal = subject.fractal;
    // The mask of edges is a grid over c.
    if (region && is_julia(fractal) && fractal.source == Source::kRegion) {
        dynamics.julia_c = middle_of(*region);
        region = fractal.start;
        unit_measure = measure_of(fractal.start);
    }
    if (typed) {
        const Box all = dynamics.julia_c ? fractal.start : fractal.region_of_c();
        core_reach = std::clamp(std::max({-all.re_min, all.re_max, -all.im_min, all.im_max}), 2.0, kReachOfTyped);
    }
    dynamics.skips_interior = has_known_interior(subject.fractal) && plots_only_escaping;
    dynamics.cycle_tolerance = cycle_tolerance(subject, layout);
    if (typed) dynamics.cycle_tolerance = std::min(dynamics.cycle_tolerance, typed_cycle_tolerance(fractal, *typed));
    dynamics.cancelled = &context.cancelled;
    if (dynamics.skips_interior) interior_tests = interior_tests_up_to(limit);
    if (!region) return;

    zoom_levels = zoom_levels_of(*this);
    is_shallow_zoom = zoom_levels > 0 && zoom_levels <= kMostShallowLevels && !dynamics.julia_c &&
                      std::ranges::all_of(subject.layers, takes_most_escaping);
    suits_floats = (zoom_levels == 0 || is_shallow_zoom) &&
                   floats_can_trace(subject, layout, dynamics.typed, is_shallow_zoom ? kLeewayOfZoom : 1);
    // The CPU has kernels in floats for plain counts only.
    dynamics.in_floats = context.allows_floats && suits_floats && subject.fractal.source != Source::kEdges &&
                         std::ranges::count(subject.layers, Weight::kCount, &Layer::weight) == layout.layers;
    has_patches = zoom_levels > 0 || z_gain(window()) + c_gain(window()) > kGainForPatches;
    if (has_known_interior(fractal)) dynamics.settled_rate = settled_rate(subject.layers);
    if (!has_patches && std::ranges::all_of(subject.layers, has_even_deposits))
        layout.counts_per_deposit = FilmLayout::kCoarseCounts;
    if (zoom_levels > 0 && may_have_faint_layer(subject.layers)) layout.counts_per_deposit = FilmLayout::kFinestCounts;
    joins_replicas = plots_only_escaping && zoom_levels == 0;
    plots_twice = is_symmetric && !layout.folded() && zoom_levels == 0 && region->im_min == -region->im_max;
    if (!plots_twice && z_gain(window()) > kLeastSparseGain) sparse_window = window(-1, kRoomForRounding);
    if (layout.folded() || plots_twice) {
        region->im_max = std::max(-region->im_min, region->im_max);
        region->im_min = 0;
    }
}

}  // namespace buddhabrot
