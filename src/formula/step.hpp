// One step of an orbit, in plain scalar code.
#pragma once

#include <complex>

#include "formula/expression.hpp"
#include "formula/formula.hpp"

namespace buddhabrot {

inline double squared_length(Complex z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

Complex next_point(const Formula& formula, double power, Complex z, Complex c);

// The Mandelbrot set's main cardioid and largest bulb.
inline bool in_cardioid_or_bulb(Complex c) {
    const double x = c.real() - 0.25;
    const double q = x * x + c.imag() * c.imag();
    return q * (q + x) < 0.25 * c.imag() * c.imag() || squared_length(c + 1.0) < 0.0625;
}

}  // namespace buddhabrot
