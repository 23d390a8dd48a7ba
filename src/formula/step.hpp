// The named formulas: their table, their step in plain scalar code, and which expressions equal one.
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <string_view>

#include "formula/expression.hpp"

namespace buddhabrot {

enum class Fold { kKeep, kNegate, kAbs };

struct Folds {
    Fold re = Fold::kKeep;
    Fold im = Fold::kKeep;

    bool operator==(const Folds&) const = default;
};

// The text of `z` with its parts folded, and then perhaps negated, as a factor.
std::string folded_text(const std::string& z, Folds folds, bool negates_re = false, bool negates_im = false);

// The step z ← after(before(z)^power) + c.
struct Formula {
    std::string_view name;
    Folds before;
    Folds after;
    std::string_view expression;  // the same, as it would be typed

    bool operator==(const Formula&) const = default;
};

// A new formula is one more row: the kernels, the shortcuts, scene files and the viewer all read this table.
inline constexpr std::array kFormulas{
    Formula{"mandelbrot", {}, {}, "z^power + c"},
    Formula{"tricorn", {Fold::kKeep, Fold::kNegate}, {}, "conj(z)^power + c"},
    Formula{"burning-ship", {Fold::kAbs, Fold::kAbs}, {}, "(abs(re(z)) + i*abs(im(z)))^power + c"},
};

inline constexpr Formula kMandelbrot = kFormulas[0];
inline constexpr Formula kTricorn = kFormulas[1];
inline constexpr Formula kBurningShip = kFormulas[2];
// Stands for an expression.
inline constexpr Formula kTypedFormula{"typed", {}, {}, ""};

inline double squared_length(Complex z) {
    return z.real() * z.real() + z.imag() * z.imag();
}

// Without the checks for infinities that make the library's product several times slower.
template <class Real>
std::complex<Real> product(std::complex<Real> a, std::complex<Real> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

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

// The step of a named formula, with the chain rule: dz ← power · z^(power − 1) · dz + dc. Returns that factor of dz.
template <class Real, std::size_t kDirections>
inline std::complex<Real> step_jet(const Formula& formula, double power, Jet<Real, kDirections>& z,
                                   const Jet<Real, kDirections>& c) {
    z.fold(formula.before);
    std::complex<Real> lower = z.value;  // z^(power − 1)
    if (const int whole = static_cast<int>(power); whole == power) {
        for (int factor = 2; factor < whole; ++factor) lower = product(lower, z.value);
    } else {
        // Adding 0 turns −0 into +0, which keeps the negative real axis on the principal branch.
        const Complex base(z.value);
        lower = std::polar(std::pow(squared_length(base), (power - 1) / 2),
                           (power - 1) * std::atan2(base.imag() + 0.0, base.real()));
    }
    const std::complex<Real> derivative = static_cast<Real>(power) * lower;
    z.value = product(lower, z.value);
    for (std::complex<Real>& tangent : z.tangents) tangent = product(derivative, tangent);
    z.fold(formula.after);
    z.value += c.value;
    for (std::size_t i = 0; i < kDirections; ++i) z.tangents[i] += c.tangents[i];
    return derivative;
}

inline Complex next_point(const Formula& formula, double power, Complex z, Complex c) {
    Jet<double, 0> point{z};
    step_jet(formula, power, point, {c});
    return point.value;
}

// The Mandelbrot set's main cardioid and largest bulb.
inline bool in_cardioid_or_bulb(Complex c) {
    const double x = c.real() - 0.25;
    const double q = x * x + c.imag() * c.imag();
    return q * (q + x) < 0.25 * c.imag() * c.imag() || squared_length(c + 1.0) < 0.0625;
}

struct PowerMap {
    Formula formula;  // a row of kFormulas, or other folds with no name
    double power;
};

// The step after(before(z)^power) + c that an expression is proved to equal, if any, with 1 < power ≤ 16.
std::optional<PowerMap> recognize(const Expression& step, const Variables& parameters);

}  // namespace buddhabrot
