// One step of an orbit, in plain scalar code.
#pragma once

#include <complex>

#include "formula/formula.hpp"

namespace buddhabrot {

using Complex = std::complex<double>;

inline double squared_length(Complex z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

Complex next_point(const Formula& formula, double power, Complex z, Complex c);

// The Mandelbrot set's main cardioid and largest bulb.
bool in_cardioid_or_bulb(Complex c);

}  // namespace buddhabrot
