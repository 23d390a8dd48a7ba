// A subject as the fast sampler sees it: which shortcuts hold, and what is left to sample.
#pragma once

#include <atomic>
#include <cstdint>
#include <numeric>
#include <optional>
#include <vector>

#include "film/film.hpp"
#include "formula/step.hpp"
#include "sampling/kernels/kernels.hpp"
#include "sampling/sampler.hpp"
#include "sampling/shortcuts.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {

// A window is a projection that maps a rectangle of the view's plane onto (−1, 1)². A hit is a point of an orbit in it.

// The window of the image, doubled in size `levels` times, and its sides multiplied by `widening`.
Projection window_around(const FilmLayout& layout, int levels, double widening);

// The same window, doubled in size `levels` times.
Projection widened(Projection window, int levels);
// How many doublings give a window a half side of at least this many plane units.
int levels_to_reach(const Projection& window, double half_side);

// How fast a window's coordinates change with z, and with c.
double z_gain(const Projection& window);
double c_gain(const Projection& window);
// Likewise its area, which is 0 if z is seen edge on.
double z_area_gain(const Projection& window);

// Where the mirror image of an orbit lands.
Projection conjugated(Projection projection);

inline std::array<double, 2> place_in(const Projection& window, Complex z, Complex c) {
    const auto along = [&](const Affine& side) {
        const auto [z_re, z_im, c_re, c_im] = side.factors;
        return z_re * z.real() + z_im * z.imag() + c_re * c.real() + c_im * c.imag() + side.offset;
    };
    return {along(window.column), along(window.row)};
}

// The values of c that a fractal's source allows: all of them, or those in the grid cells on the set's boundary.
class EdgeMask {
public:
    EdgeMask() = default;
    EdgeMask(const Fractal& fractal, int threads, const std::atomic<bool>& cancelled);

    bool allows_all() const { return is_edge_.empty(); }
    bool allows(Complex c) const;
    // 1 where it allows, in rows from the least Im c.
    std::span<const std::uint8_t> cells() const { return is_edge_; }

private:
    Box region_;
    int side_ = 0;
    std::vector<std::uint8_t> is_edge_;
};

// What orbits cost, in rough CPU cycles. Plans depend on these estimates and never on a clock, so that a seed fixes
// every bit. A wrong cost makes a plan slower, and cannot bias it.
struct Domain;

class CostModel {
public:
    // Reads the domain's formula and layout now, and the rest when it is asked.
    explicit CostModel(const Domain& domain);

    // Of a probe that had this result, and of a sample of the same orbit with its deposits.
    double probe(const ProbeResult& result) const;
    double sample(const ProbeResult& result) const;
    // Of a probe in a batch of a few dozen, whose lanes are partly idle.
    double move(const ProbeResult& result) const;
    // Of plain steps, in full vectors.
    double steps(double count) const;
    // Of tracing an orbit from a step to its end.
    double tail(int step, int escape_time) const;
    // Whether a few steps cost more than packing the lanes does.
    bool has_costly_steps() const { return step_ >= 8; }

private:
    const Domain& domain_;
    // In steps of z² + c.
    double step_;
    double step_with_tangents_;
    double deposit_;  // in cycles
};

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
    // Such a view is still wide enough for a long orbit to hit it several times; see zoom/ensemble.hpp.
    bool is_shallow_zoom = false;
    bool has_patches = false;   // much of the light comes from small sets of c, which have to be searched for
    bool suits_floats = false;  // on either device
    bool plots_only_escaping;
    // The film is not folded, so each orbit is also plotted as its mirror image.
    bool plots_twice = false;
    // The replicas share each cell's sequence, and so fill each other's gaps. That saves an eighth of the time, but
    // with bounded orbits their difference would no longer tell the noise.
    bool joins_replicas = false;
    std::optional<Projection> sparse_window;  // see Plot
    EdgeMask mask;
    std::vector<InteriorTest> interior_tests;
    CostModel costs;
};

}  // namespace buddhabrot
