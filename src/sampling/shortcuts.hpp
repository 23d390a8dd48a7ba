// The conditions under which work may be left out. docs/how-it-works.md lists the shortcuts.
#pragma once

#include "sampling/kernels/kernels.hpp"

namespace buddhabrot {

// Whether conjugating c and z₀ conjugates the orbit, and both are drawn as often as their conjugates.
// `typed` spares compiling a typed formula again.
bool is_mirror_symmetric(const Fractal& fractal, const CompiledFormula* typed = nullptr);

// Without the shortcuts that depend on the layers or the view. `typed` is the compiled formula, if there is one.
Dynamics dynamics_of(const Fractal& fractal, const CompiledFormula* typed);

// Whether the error of floats is far below anything that shows: on the way from a point to its pixel alone, and in
// whole orbits, where it grows from step to step. This is the rule for the CPU and the GPU alike.
// A typed formula is tried, which takes a fraction of a millisecond. Pixels may be `leeway` times as fine as usual.
bool floats_can_project(const Subject& subject, const FilmLayout& layout, double leeway = 1);
bool floats_can_trace(const Subject& subject, const FilmLayout& layout, const CompiledFormula* typed, double leeway);

// How close an orbit has to come to an earlier point to be treated as periodic from there on.
double cycle_tolerance(const Subject& subject, const FilmLayout& layout);
// A further bound on that. A typed formula can throw whole regions of c very close to a cycle that repels.
double typed_cycle_tolerance(const Fractal& fractal, const CompiledFormula& typed);

// Whether a layer plots more of a bounded orbit than its cycle.
inline bool plots_bounded(const Layer& layer) {
    return layer.orbits == Orbits::kBounded || layer.orbits == Orbits::kAll;
}

// As in Dynamics, for z² + c from 0.
double settled_rate(std::span<const Layer> layers);

// An orbit that has lasted `step` steps is tried for an attracting cycle of these periods.
struct InteriorTest {
    int step;
    Periods periods;
};

// In the order of their steps.
std::vector<InteriorTest> interior_tests_up_to(int limit);

}  // namespace buddhabrot
