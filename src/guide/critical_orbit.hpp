#pragma once

#include "formula/step.hpp"

namespace buddhabrot {

// The orbit of 0, with its derivative by c.
template <class Real>
struct CriticalOrbit {
    int power;
    std::complex<Real> c;
    Jet<Real, 1> jet{};

    std::complex<Real> z() const { return jet.value; }
    std::complex<Real> slope() const { return jet.tangents[0]; }
    // Returns the step's derivative by z. Flattened, since this folder is optimised only lightly.
    [[gnu::flatten]] std::complex<Real> step() { return step_jet(kMandelbrot, power, jet, {c, {1}}); }
    bool has_escaped() const { return !(std::norm(z()) < 64); }
    // Whether Newton's method puts a root of z this close to c.
    bool has_root_within(Real distance) const { return std::norm(z()) < distance * distance * std::norm(slope()); }
};

}  // namespace buddhabrot
