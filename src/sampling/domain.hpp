// A subject as the fast sampler sees it: which shortcuts hold, and what is left to sample.
#pragma once

#include <numeric>
#include <optional>

#include "sampling/edge_mask.hpp"
#include "sampling/kernels/kernels.hpp"
#include "sampling/sampler.hpp"

namespace buddhabrot {

using LayerValues = std::array<double, kMaxLayers>;

inline double sum(const LayerValues& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

// Whether conjugating c and z₀ conjugates the orbit, and both are drawn as often as their conjugates.
bool is_mirror_symmetric(const Fractal& fractal);

// With no shortcuts. `typed` is the compiled formula, if the fractal is typed.
Dynamics dynamics_of(const Fractal& fractal, const CompiledFormula* typed);

struct Domain {
    explicit Domain(const SamplerContext& sampler_context);
    Domain(const Domain&) = delete;
    Domain& operator=(const Domain&) = delete;

    // The window around the image, doubled in size `levels` times, and its sides multiplied by `widening`.
    Projection window(int levels = 0, double widening = 1) const;
    // Probes through the edge mask and, if orbits are plotted twice, adds the hits of their mirror images.
    void probe(const ProbeTask& task, std::span<const Probe> probes, std::span<ProbeResult> results) const;
    // The same for orbits from their start, which are ended early if they are proved to be bounded.
    void probe_with_proofs(const ProbeTask& task, std::span<const Probe> probes, std::span<ProbeResult> results) const;
    // What a probe and a sample of such an orbit cost, in rough CPU cycles. Plans depend on these, not on a clock.
    double probe_cost(const ProbeResult& result) const;
    double sample_cost(const ProbeResult& result) const;
    // The same for plain steps, and for tracing an orbit from a step to its end.
    double trace_cost(double steps) const { return 0.5 * step_cost_ * steps; }
    double tail_cost(int step, int escape_time) const;

    SamplerContext context;
    const Subject& subject;
    FilmLayout layout;
    std::optional<CompiledFormula> typed;
    Dynamics dynamics;
    int limit;
    // The c that can reach the image, without the lower half if the mirror supplies it. Unset if there are none.
    std::optional<Box> region;
    // Whatever the region and the escape radius, the orbits that last are expected to have their c this close to 0.
    double core_reach = 2;
    // Above 0, the view is too small to hit by drawing c: it is reached by halving a window this many times.
    int zoom_levels = 0;
    bool plots_only_escaping = false;
    // The film is not folded, so each orbit is also plotted as its mirror image.
    bool plots_twice = false;
    // The replicas share each cell's sequence, and so fill each other's gaps. That saves an eighth of the time, but
    // with bounded orbits their difference would no longer tell the noise.
    bool joins_replicas = false;
    EdgeMask mask;
    // An orbit that has lasted `step` is tried for an attracting cycle. They are in order.
    struct InteriorTest {
        int step;
        Periods periods;
    };
    std::vector<InteriorTest> interior_tests;

private:
    double step_cost_;
    double deposit_cost_;
};

// How fast a window's coordinates change with z, and with c.
double z_gain(const Projection& window);
double c_gain(const Projection& window);

Projection conjugated(Projection projection);

inline std::array<double, 2> place_in(const Projection& window, Complex z, Complex c) {
    const auto along = [&](const Affine& side) {
        const auto [z_re, z_im, c_re, c_im] = side.factors;
        return z_re * z.real() + z_im * z.imag() + c_re * c.real() + c_im * c.imag() + side.offset;
    };
    return {along(window.column), along(window.row)};
}

}  // namespace buddhabrot
