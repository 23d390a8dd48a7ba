#include "sampling/domain.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/zoom/depth.hpp"
#include "scene/framing.hpp"
#include "scene/julia.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// An unzoomed view has patches too if its window's gain is above this, which is a half side below a quarter.
constexpr double kGainForPatches = 4;
// In a wider view, so many steps have a hit in some lane that testing for one loses more than it saves.
constexpr double kWidestSparseSide = 0.18;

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

// Layers that differ only in their limits share their first hits, and so have light of the same order.
bool may_have_faint_layer(std::span<const Layer> layers) {
    return std::ranges::any_of(layers, [&](const Layer& layer) {
        return layer.min_iterations != layers[0].min_iterations || layer.skip != layers[0].skip;
    });
}

}  // namespace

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
    suits_floats = zoom_levels == 0 && floats_can_trace(subject, layout, dynamics.typed);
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
    if (const std::optional<Box> box = box_of_z(window());
        box && !plots_twice && std::max(box->width(), box->height()) < kWidestSparseSide) {
        sparse_box = box;
    }
    if (layout.folded() || plots_twice) {
        region->im_max = std::max(-region->im_min, region->im_max);
        region->im_min = 0;
    }
}

}  // namespace buddhabrot
