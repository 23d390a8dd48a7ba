// One step of an orbit, in plain scalar code.
#pragma once

#include <array>
#include <cmath>
#include <complex>

#include "formula/expression.hpp"
#include "formula/formula.hpp"

namespace buddhabrot {

inline double squared_length(Complex z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

// Without the checks for infinities that make the library's product several times slower.
template <class Real>
std::complex<Real> product(std::complex<Real> a, std::complex<Real> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

Complex next_point(const Formula& formula, double power, Complex z, Complex c);

// A value with its derivatives along some directions, as in forward-mode automatic differentiation.
template <class Real, std::size_t kDirections>
struct Jet {
    std::complex<Real> value{};
    std::array<std::complex<Real>, kDirections> tangents{};

    void fold(Folds folds) {
        if (folds == Folds{}) return;
        const auto sign = [](Fold fold, Real part) -> Real {
            return fold == Fold::kNegate || (fold == Fold::kAbs && part < 0) ? -1 : 1;
        };
        const Real re = sign(folds.re, value.real());
        const Real im = sign(folds.im, value.imag());
        value = {re * value.real(), im * value.imag()};
        for (std::complex<Real>& tangent : tangents) tangent = {re * tangent.real(), im * tangent.imag()};
    }
};

// next_point() with the chain rule: dz ← power · z^(power − 1) · dz + dc. Returns that factor of dz.
template <class Real, std::size_t kDirections>
inline std::complex<Real> step_jet(const Formula& formula, double power, Jet<Real, kDirections>& z,
                                   const Jet<Real, kDirections>& c) {
    z.fold(formula.before);
    std::complex<Real> lower = z.value;  // z^(power − 1)
    if (const int whole = static_cast<int>(power); whole == power) {
        for (int factor = 2; factor < whole; ++factor) lower = product(lower, z.value);
    } else {
        lower = next_point(kMandelbrot, power - 1, Complex(z.value), 0);
    }
    const std::complex<Real> derivative = static_cast<Real>(power) * lower;
    z.value = product(lower, z.value);
    for (std::complex<Real>& tangent : z.tangents) tangent = product(derivative, tangent);
    z.fold(formula.after);
    z.value += c.value;
    for (std::size_t i = 0; i < kDirections; ++i) z.tangents[i] += c.tangents[i];
    return derivative;
}

// The Mandelbrot set's main cardioid and largest bulb.
inline bool in_cardioid_or_bulb(Complex c) {
    const double x = c.real() - 0.25;
    const double q = x * x + c.imag() * c.imag();
    return q * (q + x) < 0.25 * c.imag() * c.imag() || squared_length(c + 1.0) < 0.0625;
}

}  // namespace buddhabrot
