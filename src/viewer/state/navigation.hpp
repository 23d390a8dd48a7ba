// Moving a view, and placing pictures of other views in it. Pixels are (column, row), unrounded.
#pragma once

#include <array>
#include <glm/mat3x3.hpp>
#include <optional>
#include <string_view>

#include "scene/subject.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {

inline constexpr double kWidestSpan = 1e7;

// The picture moves by `pixels`.
View panned(const View& view, Size size, Point pixels);

// Magnifies by `factor`, and keeps what is under `pixel` there. It stops where doubles cannot resolve a pixel.
View zoomed_about(const View& view, Size size, Point pixel, double factor);
// What is under `from` goes to `to`, magnified about that and turned clockwise.
View pinched(const View& view, Size size, Point from, Point to, double factor, double degrees);
// Fits the box between two pixels into the image.
View zoomed_to_box(const View& view, Size size, Point corner, Point opposite);

// Moves the centre by a quarter of a pixel at most, so that a real axis in view lies on a pixel's edge or middle. The
// sampler can then mirror its work.
View aligned_to_real_axis(const View& view, Size size);

// 1 for the default view.
double zoom_factor(const View& view);

// Roughly, around the values of c whose orbits stay.
Box bounds_of_set(const Fractal& fractal);

// A shape is the ratio of a Size's sides.
struct NamedShape {
    std::string_view name;
    Size ratio;
};
inline constexpr std::array kShapes{NamedShape{"A upright", {70, 99}}, NamedShape{"A wide", {99, 70}},
                                    NamedShape{"1:1", {1, 1}},         NamedShape{"4:5", {4, 5}},
                                    NamedShape{"9:16", {9, 16}},       NamedShape{"16:9", {16, 9}}};

// As nearly as whole pixels, or the whole millimetres of a sheet of paper, allow.
bool has_shape(Size size, Size shape);
// The ratio of the named shape that it has, so that rounding does not add up, or else the size itself.
Size shape_of(Size size);
// The largest of that shape within `room`.
Size fitted_into(Size shape, Size room);
// `size` if it has that shape, or else one that has, with the same shorter side.
Size reshaped(Size size, Size shape);

// What panels take from a window's sides, in pixels.
struct Insets {
    int left = 0;
    int top = 0;
    int right = 0;
    int bottom = 0;
};

// An image, fitted into the middle of a window, or of what is left of it.
class Framing {
public:
    Framing(Size image, Size window, Insets insets = {});

    Size window() const { return window_; }
    double scale() const { return scale_; }  // window pixels across an image pixel
    bool shows(Point window_pixel) const;
    Point to_image(Point window_pixel) const;
    Point to_window(Point image_pixel) const;

private:
    Size image_;
    Size window_;
    double scale_;
    Point origin_;
};

// Takes a window pixel, while the window shows `shown`, to the same place in a picture of `pictured`, whose corners
// are (0, 0) and (1, 1).
glm::dmat3 reprojection(const Subject& shown, const Framing& framing, const Subject& pictured);

// Whether a picture of one subject shows the other too, once it is moved, turned and scaled.
bool same_light(const Subject& first, const Subject& second);

// The 4D controls. A scene stores only its axes; the angles and the aspect are read from them.

// Each turns the first coordinate named toward the second.
enum TiltAngle { kZReToCRe, kZImToCIm, kZReToCIm, kZImToCRe, kZReToZIm, kTiltAngleCount };
using TiltAngles = std::array<double, kTiltAngleCount>;  // degrees

// Orthonormal, and exact at quarter turns.
Axes axes_from_angles(const TiltAngles& angles);
TiltAngles angles_of(const Axes& axes);

// How much longer a unit is along the first axis than along the second.
double aspect_of(const Axes& axes);
// Keeps what is in the middle of the view there.
View with_aspect(const View& view, double aspect);

// Many sets of angles give the same axes. This remembers the set in use and the point turned about, for as long as
// nothing else changes the view, so that sliders do not jump.
class Tilt {
public:
    TiltAngles angles(const View& view) const;
    // Keeps the view's aspect and shear.
    View turned(const View& view, const TiltAngles& angles);

private:
    std::optional<View> made_;
    TiltAngles angles_{};
    std::array<double, 4> pivot_{};
};

enum class NamedPlane { kOfZ, kOfC, kLogistic };

// The whole figure in one of the named planes.
View view_of(NamedPlane plane);

}  // namespace buddhabrot
