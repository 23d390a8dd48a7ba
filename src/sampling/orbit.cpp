#include "sampling/orbit.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

double folded(double value, Fold fold) {
    if (fold == Fold::kKeep) return value;
    return fold == Fold::kNegate ? -value : std::abs(value);
}

Complex folded(Complex z, Folds folds) {
    return {folded(z.real(), folds.re), folded(z.imag(), folds.im)};
}

// Without the checks for infinities that std::complex makes.
Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

double squared_length(Complex z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

Complex raised(Complex z, double power) {
    if (const int whole = static_cast<int>(power); whole == power) {
        Complex product = z;
        for (int factor = 1; factor < whole; ++factor) product = times(product, z);
        return product;
    }
    // Adding 0 turns −0 into +0, which keeps the negative real axis on the principal branch.
    return std::polar(std::pow(squared_length(z), power / 2), power * std::atan2(z.imag() + 0.0, z.real()));
}

}  // namespace

Complex next_point(const Fractal& fractal, Complex z, Complex c) {
    return folded(raised(folded(z, fractal.formula.before), fractal.power), fractal.formula.after) + c;
}

int escape_time(const Fractal& fractal, Complex start, Complex c, int limit) {
    const double squared_radius = fractal.escape_radius * fractal.escape_radius;
    Complex z = start;
    for (int n = 1; n <= limit; ++n) {
        z = next_point(fractal, z, c);
        if (!(squared_length(z) <= squared_radius)) return n;
    }
    return limit + 1;
}

int highest_limit(std::span<const Layer> layers) {
    int limit = 1;
    for (const Layer& layer : layers) limit = std::max(limit, layer.max_iterations);
    return limit;
}

bool has_known_interior(const Fractal& fractal) {
    return fractal.formula == kMandelbrot && fractal.power == 2 && fractal.start == Box{} && fractal.escape_radius >= 2;
}

bool in_cardioid_or_bulb(Complex c) {
    const double x = c.real() - 0.25;
    const double q = x * x + c.imag() * c.imag();
    return q * (q + x) < 0.25 * c.imag() * c.imag() || squared_length(c + 1.0) < 0.0625;
}

}  // namespace buddhabrot
