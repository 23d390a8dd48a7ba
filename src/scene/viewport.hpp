#pragma once

#include <array>

#include "scene/orbit.hpp"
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

// A subject's place in the whole figure, and the light that it takes from around it.

// How far from 0 the c of a typed formula is searched with care. For the named ones, all that matters is within 2.
inline constexpr double kReachOfTyped = 8;

// Upright, and filled by the figure. For any but z² + c, that takes some milliseconds to find.
View whole_view(const Fractal& fractal, Size size = {});
// The closest view, to three digits, that has room for so much of the plane across the image and down it.
View view_around(Complex middle, double width, double height, Size size, double rotation);
// A region with every c that casts light into that view. Unset where the default is that.
std::optional<Box> whole_region(const Fractal& fractal);

// "Nearby light only" is no setting of its own: it is on while the region of c is this square around the view.
Box nearby_region(const View& view);
bool has_nearby_light(const Subject& subject);

// Multiplies all of their counts of steps, so that the highest limit becomes `highest`. Limits that lie far apart
// are instead drawn together, in log scale, if the lowest would fall below a hundredth of that.
void scale_limits(std::vector<Layer>& layers, double highest);

}  // namespace buddhabrot
