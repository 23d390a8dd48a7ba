#include "formula/step.hpp"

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

Complex raised(Complex z, double power) {
    if (const int whole = static_cast<int>(power); whole == power) {
        Complex result = z;
        for (int factor = 1; factor < whole; ++factor) result = product(result, z);
        return result;
    }
    // Adding 0 turns −0 into +0, which keeps the negative real axis on the principal branch.
    return std::polar(std::pow(squared_length(z), power / 2), power * std::atan2(z.imag() + 0.0, z.real()));
}

}  // namespace

Complex next_point(const Formula& formula, double power, Complex z, Complex c) {
    return folded(raised(folded(z, formula.before), power), formula.after) + c;
}

}  // namespace buddhabrot
