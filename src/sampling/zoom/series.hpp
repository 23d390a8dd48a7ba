// A shortcut for the many orbits of one chart, which would each have to be traced through the same thousands of steps.
//
// Where the formula is analytic, the hit zₙ is a power series in the origin. Its coefficients are the discrete Fourier
// transform of zₙ around a circle (Cauchy's integral formula). By the maximum principle, no orbit inside the circle
// escapes before step n unless one on it does. A fold, a branch cut or a strong bend shows in the highest frequencies,
// and then there is no series.
#pragma once

#include <optional>
#include <vector>

#include "sampling/domain.hpp"

namespace buddhabrot {

class HitSeries {
public:
    static constexpr int kOrbitsTraced = 32;  // by fit()

    // For the origins within `radius` of `middle`, and the step `branch.only`. Unset unless it is as exact as moving
    // the origin by a few doubles, or by 10⁻⁷ of the radius.
    static std::optional<HitSeries> fit(const Dynamics& dynamics, const Probe& branch, Complex middle, double radius);

    // In place of trace_branch().
    void evaluate(const PointBlock& origins, PointBlock& hits, PointBlock& before) const;
    // In cycles, for each origin.
    double cost() const;

private:
    HitSeries(Complex middle, double radius) : middle_(middle), radius_(radius) {}

    Complex middle_;
    double radius_;
    // The coefficients in (origin − middle) / radius. Only a formula that uses `prev` has those of the point before.
    std::vector<Complex> hit_;
    std::vector<Complex> before_;
};

}  // namespace buddhabrot
