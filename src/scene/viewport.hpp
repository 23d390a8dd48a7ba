#pragma once

#include <array>

#include "scene/subject.hpp"

namespace buddhabrot {

using Point = std::array<double, 2>;

// A view on an image of some size: converts between pixels (column, row), unrounded, and the plane of the view's axes.
class Viewport {
public:
    Viewport(const View& view, Size size);

    double pixel() const { return pixel_; }
    Point to_pixel(Point plane) const;
    Point to_plane(Point pixel) const;
    // The same for differences, which keep their precision at any zoom.
    Point pixel_offset(Point plane_offset) const;
    Point plane_offset(Point pixel_offset) const;

private:
    Point center_;
    Point middle_;
    double pixel_;
    double cos_;
    double sin_;
};

// The subject of the pixels from `corner` on, which keep their size.
Subject cropped(Subject subject, std::array<int, 2> corner, Size size);

// Below this span, doubles cannot tell a pixel from its neighbour.
double least_span(const View& view, Size size);

}  // namespace buddhabrot
