#include "sampling/zoom/series.hpp"

#include <algorithm>
#include <numbers>

namespace buddhabrot {
namespace {

// The last orbit is the middle's, which checks the result.
constexpr int kOnCircle = HitSeries::kOrbitsTraced - 1;
// The coefficients above it are what shows that the series has converged.
constexpr int kHighestDegree = 22;
// The error that is allowed, as a move of the origin: a share of the radius, or else two doubles.
constexpr double kRelativeTolerance = 1e-7;
constexpr double kRoundingTolerance = 0x1p-51;
constexpr double kCyclesPerTerm = 0.7;

const std::array<Complex, kOnCircle> kRootsOfUnity = [] {
    std::array<Complex, kOnCircle> roots;
    for (int i = 0; i < kOnCircle; ++i) roots[i] = std::polar(1.0, 2 * std::numbers::pi * i / kOnCircle);
    return roots;
}();

// Empty if the series does not converge, or an orbit has escaped.
std::vector<Complex> coefficients_of(const PointBlock& values, double radius) {
    const Complex middle = values[kOnCircle];
    std::vector<Complex> terms(kOnCircle);
    for (int degree = 0; degree < kOnCircle; ++degree) {
        for (int i = 0; i < kOnCircle; ++i)
            terms[degree] += product(values[i] - middle, std::conj(kRootsOfUnity[i * degree % kOnCircle]));
        terms[degree] /= kOnCircle;
    }
    const double tolerance = std::abs(terms[1]) * std::max(kRelativeTolerance, kRoundingTolerance / radius);
    const auto is_negligible = [&](Complex term) { return squared_length(term) < tolerance * tolerance; };
    if (!is_negligible(terms[0])) return {};
    while (terms.size() > 2 && is_negligible(terms.back())) terms.pop_back();
    if (terms.size() > kHighestDegree + 1) return {};
    terms[0] += middle;
    return terms;
}

}  // namespace

std::optional<HitSeries> HitSeries::fit(const Dynamics& dynamics, const Probe& branch, Complex middle, double radius) {
    PointBlock origins;
    for (const Complex root : kRootsOfUnity) origins.push_back(middle + radius * root);
    origins.push_back(middle);
    PointBlock hits;
    PointBlock before;
    trace_branch(dynamics, branch, origins, hits, before);

    HitSeries series(middle, radius);
    series.hit_ = coefficients_of(hits, radius);
    const bool uses_prev = dynamics.typed != nullptr && dynamics.typed->uses_prev;
    if (uses_prev) series.before_ = coefficients_of(before, radius);
    if (series.hit_.empty() || (uses_prev && series.before_.empty())) return std::nullopt;
    return series;
}

void HitSeries::evaluate(const PointBlock& origins, PointBlock& hits, PointBlock& before) const {
    sum_series(hit_, middle_, radius_, origins, hits);
    if (!before_.empty()) sum_series(before_, middle_, radius_, origins, before);
}

double HitSeries::cost() const {
    return kCyclesPerTerm * static_cast<double>(hit_.size() + before_.size());
}

}  // namespace buddhabrot
