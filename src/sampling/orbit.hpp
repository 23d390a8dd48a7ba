// One orbit at a time, in plain scalar code.
#pragma once

#include <complex>

#include "scene/subject.hpp"

namespace buddhabrot {

using Complex = std::complex<double>;

Complex next_point(const Fractal& fractal, Complex z, Complex c);

// The first n ≥ 1 with |zₙ| above the escape radius, or limit + 1 if there is none up to `limit`.
int escape_time(const Fractal& fractal, Complex start, Complex c, int limit);

// Whether every c in the Mandelbrot set's main cardioid and largest bulb has a bounded orbit.
bool has_known_interior(const Fractal& fractal);
bool in_cardioid_or_bulb(Complex c);

}  // namespace buddhabrot
