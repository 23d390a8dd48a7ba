// The neighbourhood over which a walker's light is spread.
//
// Every state in a chart would be given that same chart, so it says nothing about where in it the walker is.
// ensemble.hpp relies on that.
//
// Mostly it is the walker's whole patch, around the origin that Newton's method finds for the middle of the window.
// Where that is too bent or folded, a randomly shifted quadtree over the origin is cut at the largest squares on which
// zₙ is nearly affine, or mostly hits the window, as judged from the square alone.
//
// Squares of over four times the widest that the walker's own slope allows are taken to fail without a test. They could
// pass only if six unrelated orbits lined up by accident.
#pragma once

#include <glm/mat2x2.hpp>
#include <optional>
#include <vector>

#include "sampling/domain.hpp"
#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// An affine map from *aims* in (−1, 1)² to origins. It covers the part of a square that hits the window.
struct Chart {
    Box square;
    Complex origin{};     // of the aim (0, 0)
    glm::dmat2 slope{};   // d(origin) / d(aim)
    double coverage = 1;  // roughly, the share of the pixels that its hits reach
    Surrogate surrogate{};
    // Of the surrogate's image. Empty if that is too thin or too wild to be of use.
    std::vector<WindowPoint> outline{};

    Complex origin_at(glm::dvec2 aim) const { return origin + as_complex(slope * aim); }
    glm::dvec2 aim_of(Complex point) const { return glm::inverse(slope) * as_vector(point - origin); }
    // The same map, for a kernel.
    Projection to_origin() const {
        return {{{slope[0].x, slope[1].x}, origin.real()}, {{slope[0].y, slope[1].y}, origin.imag()}};
    }
};

// For a walker with one hit. Unset if doubles are too coarse for one. Adds the orbits that it traced to `traced`.
std::optional<Chart> chart_around(const Domain& domain, const Walker& walker, Random& random, int& traced);
// Cuts the chart into so many parts along each side, and keeps the one that holds the walker.
void narrow_chart(Chart& chart, const Domain& domain, const Walker& walker, int parts, int& traced);

}  // namespace buddhabrot
