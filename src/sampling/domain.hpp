// A subject as the fast sampler sees it: which shortcuts hold, and what is left to sample.
#pragma once

#include <numeric>
#include <optional>

#include "sampling/cost_model.hpp"
#include "sampling/edge_mask.hpp"
#include "sampling/sampler.hpp"
#include "sampling/shortcuts.hpp"
#include "sampling/window.hpp"

namespace buddhabrot {

using LayerValues = std::array<double, kMaxLayers>;

inline double sum(const LayerValues& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

struct Domain {
    explicit Domain(const SamplerContext& sampler_context);
    Domain(const Domain&) = delete;
    Domain& operator=(const Domain&) = delete;

    Projection window(int levels = 0, double widening = 1) const { return window_around(layout, levels, widening); }

    SamplerContext context;
    std::optional<Subject> simplified_subject;  // if the context's has expressions
    const Subject& subject;
    std::optional<CompiledFormula> typed;
    bool is_symmetric;
    FilmLayout layout;
    Dynamics dynamics;
    int limit;  // the highest max_iterations
    // The c that can reach the image, without the lower half if the mirror supplies it. Unset if there are none.
    // With Dynamics::julia_c, it is the box of z₀ instead.
    std::optional<Box> region;
    // The area of that region which counts as 1: the density is an integral over c, but a mean over z₀.
    double unit_measure = 1;
    // Whatever the region and the escape radius, the orbits that last are expected to have their c this close to 0.
    double core_reach = 2;
    // Above 0, the view is too small to hit by drawing c: it is reached by halving a window this many times.
    int zoom_levels = 0;
    bool has_patches = false;   // much of the light comes from small sets of c, which have to be searched for
    bool suits_floats = false;  // on either device
    bool plots_only_escaping;
    // The film is not folded, so each orbit is also plotted as its mirror image.
    bool plots_twice = false;
    // The replicas share each cell's sequence, and so fill each other's gaps. That saves an eighth of the time, but
    // with bounded orbits their difference would no longer tell the noise.
    bool joins_replicas = false;
    std::optional<Box> sparse_box;  // see Plot
    EdgeMask mask;
    std::vector<InteriorTest> interior_tests;
    CostModel costs;
};

}  // namespace buddhabrot
