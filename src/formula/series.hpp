// Polynomials in x² for the elementary functions, on the CPU and the GPU. The odd ones leave out a factor of x.
#pragma once

#include <array>
#include <cmath>
#include <limits>

namespace buddhabrot {

// Shortens the Taylor series 1 + a₁u + …, where aₖ = aₖ₋₁ · ratio(k), for u from 0 to `reach`. By Chebyshev
// economisation, each dropped term is replaced with the nearest polynomial of lower degree.
template <std::size_t kTerms, class Ratio>
constexpr auto economized(double reach, Ratio ratio) {
    std::array<double, kTerms> series{1};
    std::array<double, 24> taylor{1};
    for (std::size_t k = 1; k < taylor.size(); ++k) taylor[k] = taylor[k - 1] * ratio(static_cast<double>(k));
    for (int n = static_cast<int>(taylor.size()) - 1; n >= static_cast<int>(series.size()); --n) {
        double term = taylor[n];
        for (int k = n; k > 1; --k) {
            term *= -reach * k * (2 * k - 1) / (2 * (n + k - 1) * (n - k + 1));
            taylor[k - 1] -= term;
        }
    }
    for (std::size_t k = 1; k < series.size(); ++k) series[k] = taylor[k];
    return series;
}

// Each has enough terms for the last few bits of a float, or of a double.
template <class T>
constexpr std::size_t terms_for(std::size_t floats, std::size_t doubles) {
    return sizeof(T) == sizeof(float) ? floats : doubles;
}

// For |x| up to π / 2, (log 2) / 2, tan(π / 8) and (√2 − 1) / (√2 + 1).
template <class T>
struct ElementarySeries {
    static constexpr auto kSin =
        economized<terms_for<T>(5, 9)>(2.468, [](double k) { return -1 / (2 * k * (2 * k + 1)); });
    static constexpr auto kCos =
        economized<terms_for<T>(5, 9)>(2.468, [](double k) { return -1 / (2 * k * (2 * k - 1)); });
    static constexpr auto kSinh =
        economized<terms_for<T>(3, 6)>(0.1202, [](double k) { return 1 / (2 * k * (2 * k + 1)); });
    static constexpr auto kCosh =
        economized<terms_for<T>(4, 6)>(0.1202, [](double k) { return 1 / (2 * k * (2 * k - 1)); });
    static constexpr auto kAtan =
        economized<terms_for<T>(5, 11)>(0.1716, [](double k) { return (1 - 2 * k) / (2 * k + 1); });
    static constexpr auto kAtanh =
        economized<terms_for<T>(4, 7)>(0.0295, [](double k) { return (2 * k - 1) / (2 * k + 1); });

    // For Cody and Waite's range reduction: two parts, the first so short that its multiples are exact.
    using Unit = std::array<double, 2>;
    static constexpr bool kInFloats = sizeof(T) == sizeof(float);
    static constexpr Unit kHalfTurn =
        kInFloats ? Unit{3.140625, 9.67653589793e-4} : Unit{3.14159265346825122834, 1.21542010130123844986e-10};
    static constexpr Unit kLog2 =
        kInFloats ? Unit{0.693359375, -2.12194440e-4} : Unit{6.93147180369123816490e-1, 1.90821492927058770002e-10};
    static constexpr double kLargestExponent = kInFloats ? 86 : 706;
    static constexpr double kLargestAngle = kInFloats ? 0x1p15 : 0x1p44;  // beyond which it has next to no digits left
    static constexpr double kTiny = kInFloats ? 1e-37 : 1e-300;           // a guard against dividing by 0
};

// A program's constant as a T. Its guards against dividing by 0 must not round to 0, and it may be too large.
template <class T>
constexpr double rounded_constant(double value) {
    constexpr double kMost = std::numeric_limits<T>::max();
    return value == ElementarySeries<double>::kTiny ? ElementarySeries<T>::kTiny
           : value > kMost || value < -kMost        ? value * HUGE_VAL
                                                    : value;
}

}  // namespace buddhabrot
