// The neighbourhood over which a walker's light is spread.
//
// For a walker's step n, a randomly shifted quadtree over its origin is cut at the largest squares on which zₙ is
// nearly affine, as judged from the square alone. These tile the plane, so every state in a square would be given that
// same square and the same chart: a chart says nothing about where in it the walker is. ensemble.hpp relies on that.
//
// Squares of over four times the widest that the walker's own slope allows are taken to fail without a test. They could
// pass only if five unrelated orbits lined up by accident.
#pragma once

#include <glm/mat2x2.hpp>
#include <optional>
#include <vector>

#include "sampling/domain.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// A shortcut for the many orbits of one chart, which would each have to be traced through the same thousands of steps.
//
// Where the formula is analytic, the hit zₙ is a power series in the origin. Its coefficients are the discrete Fourier
// transform of zₙ around a circle (Cauchy's integral formula). By the maximum principle, no orbit inside the circle
// escapes before step n unless one on it does. A fold, a branch cut or a strong bend shows in the highest frequencies,
// and then there is no series.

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

// An affine map from a rectangle of *aims* to origins; an aim is where in the window a hit is meant to land. It covers
// the part of a square that hits the window.
struct Chart {
    Box square;
    WindowPoint least_aim{};
    WindowPoint most_aim{};
    Complex origin{};    // of the aim (0, 0)
    glm::dmat2 slope{};  // d(origin) / d(aim)
    // The aims cover the window, and each is about where its hit lands.
    bool aims_at_pixels = false;
    double coverage = 1;  // roughly, the share of the pixels that its hits reach
    // Gives the hits of its origins, if that is quicker than tracing them.
    std::optional<HitSeries> series{};

    Complex origin_at(WindowPoint aim) const {
        const glm::dvec2 by = slope * aim;
        return origin + Complex(by.x, by.y);
    }
    bool holds(Complex point) const;
};

// For a walker with one hit. Unset if doubles are too coarse for one. Adds the orbits that it traced to `traced`.
std::optional<Chart> chart_around(const Domain& domain, const Walker& walker, Random& random, int& traced);

}  // namespace buddhabrot
