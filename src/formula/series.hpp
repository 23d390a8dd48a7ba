// Polynomials in x² for the elementary functions. The odd ones leave out a factor of x.
#pragma once

#include <array>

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

// For |x| up to π / 2, (log 2) / 2, tan(π / 8) and (√2 − 1) / (√2 + 1).
inline constexpr auto kSinSeries = economized<9>(2.468, [](double k) { return -1 / (2 * k * (2 * k + 1)); });
inline constexpr auto kCosSeries = economized<9>(2.468, [](double k) { return -1 / (2 * k * (2 * k - 1)); });
inline constexpr auto kSinhSeries = economized<6>(0.1202, [](double k) { return 1 / (2 * k * (2 * k + 1)); });
inline constexpr auto kCoshSeries = economized<6>(0.1202, [](double k) { return 1 / (2 * k * (2 * k - 1)); });
inline constexpr auto kAtanSeries = economized<11>(0.1716, [](double k) { return (1 - 2 * k) / (2 * k + 1); });
inline constexpr auto kAtanhSeries = economized<7>(0.0295, [](double k) { return (2 * k - 1) / (2 * k + 1); });

}  // namespace buddhabrot
