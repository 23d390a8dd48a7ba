// What a subject says about one orbit, in plain scalar code.
#pragma once

#include <span>

#include "formula/step.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

inline Complex next_point(const Fractal& fractal, Complex z, Complex c) {
    return next_point(fractal.formula, fractal.power, z, c);
}

// The first n ≥ 1 with |zₙ| above the escape radius, or limit + 1 if there is none up to `limit`.
int escape_time(const Fractal& fractal, Complex start, Complex c, int limit);

// Whether a layer plots an orbit with this escape time. Any time above the layer's limit stands for never.
inline bool takes(const Layer& layer, int escape_time) {
    if (escape_time > layer.max_iterations) return layer.orbits != Orbits::kEscaping;
    return layer.orbits != Orbits::kBounded && escape_time >= layer.min_iterations;
}

inline double weight_of(Weight weight, Complex c) {
    if (weight == Weight::kCount) return 1;
    return weight == Weight::kCRe ? c.real() : c.imag();
}

// What the density integrates over: a box's area, a line's length, or 1 for a point.
inline double measure_of(const Box& box) {
    return (box.width() > 0 ? box.width() : 1) * (box.height() > 0 ? box.height() : 1);
}

int highest_limit(std::span<const Layer> layers);

// Whether every c in the Mandelbrot set's main cardioid and largest bulb has a bounded orbit.
bool has_known_interior(const Fractal& fractal);

inline Complex middle_of(const Box& box) {
    return {(box.re_min + box.re_max) / 2, (box.im_min + box.im_max) / 2};
}

inline Box box_around(Complex middle, Complex half) {
    return {middle.real() - half.real(), middle.imag() - half.imag(), middle.real() + half.real(),
            middle.imag() + half.imag()};
}

}  // namespace buddhabrot
