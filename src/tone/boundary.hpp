// The overlay of the Mandelbrot set's boundary, or that of the subject's own formula and power, or its Julia set's.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <vector>

#include "scene/subject.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {

// How much of each pixel the line covers, 0 to 255, row by row from the top.
using BoundaryMask = std::vector<std::uint8_t>;

// The c whose first point, z₁ = c, lands on a point of the view's plane: that is where the overlay draws it. Unset if
// the axes see the c plane edge on, and the overlay is then blank.
std::optional<Point> c_at(const Axes& axes, Point plane);

// Works on all cores. Once `cancelled` is set, it soon returns an unfinished mask.
BoundaryMask boundary_rows(const Subject& subject, int first_row, int rows,
                           const std::atomic<bool>* cancelled = nullptr);

}  // namespace buddhabrot
