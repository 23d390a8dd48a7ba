#include "viewer/state/navigation.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/trigonometric.hpp>
#include <glm/vec2.hpp>
#include <glm/vec4.hpp>

#include "tone/boundary.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

Point middle_of(Size size) {
    return {size.width / 2.0, size.height / 2.0};
}

Point minus(Point a, Point b) {
    return {a[0] - b[0], a[1] - b[1]};
}

// Scales the span, within its limits, and leaves the centre.
View scaled(View view, Size size, double factor) {
    // The margin lets the centre move a little, which moves the limit too.
    const double least = std::min(view.span, 1.001 * least_span(view, size));
    view.span = std::clamp(view.span / factor, least, std::max(view.span, kWidestSpan));
    return view;
}

enum Coordinate { kZRe, kZIm, kCRe, kCIm };

struct Turn {
    TiltAngle angle;
    Coordinate from;
    Coordinate to;
};

// Innermost first. The first two move only the second axis, which lets angles_of() undo the others one by one.
constexpr std::array kTurns{Turn{kZImToCRe, kZIm, kCRe}, Turn{kZImToCIm, kZIm, kCIm}, Turn{kZReToZIm, kZRe, kZIm},
                            Turn{kZReToCIm, kZRe, kCIm}, Turn{kZReToCRe, kZRe, kCRe}};

using Basis = std::array<glm::dvec4, 2>;

glm::dvec4 vector_of(const std::array<double, 4>& row) {
    return {row[0], row[1], row[2], row[3]};
}

std::array<double, 4> row_of(const glm::dvec4& vector) {
    return {vector.x + 0.0, vector.y + 0.0, vector.z + 0.0, vector.w + 0.0};  // never −0
}

void apply(Basis& basis, const Turn& turn, double degrees) {
    double cos = std::cos(glm::radians(degrees));
    double sin = std::sin(glm::radians(degrees));
    if (std::fmod(degrees, 90) == 0) {
        cos = std::round(cos);
        sin = std::round(sin);
    }
    for (glm::dvec4& axis : basis) {
        const double from = axis[turn.from];
        axis[turn.from] = cos * from - sin * axis[turn.to];
        axis[turn.to] = sin * from + cos * axis[turn.to];
    }
}

// Axes as lengths along an orthonormal basis.
struct Decomposed {
    Basis basis;
    double first_length;
    double shear;
    double second_length;
};

// Without this, rounding would creep into the axes turn by turn.
double tidied(double value) {
    return std::abs(value - std::round(value)) < 1e-12 ? std::round(value) : value;
}

Decomposed decomposed(const Axes& axes) {
    const glm::dvec4 first = glm::normalize(vector_of(axes[0]));
    const double shear = glm::dot(vector_of(axes[1]), first);
    const glm::dvec4 rest = vector_of(axes[1]) - shear * first;
    return {{first, glm::normalize(rest)}, glm::length(vector_of(axes[0])), shear, glm::length(rest)};
}

// A point of the four dimensions in the middle of the view: an orbit's first point, where z = c, if there is one near.
glm::dvec4 pivot_of(const View& view) {
    const std::optional<Point> c = c_at(view.axes, view.center);
    if (c && std::hypot((*c)[0], (*c)[1]) < 4) return {(*c)[0], (*c)[1], (*c)[0], (*c)[1]};
    const Decomposed parts = decomposed(view.axes);
    const double first = view.center[0] / parts.first_length;
    return first * parts.basis[0] + (view.center[1] - parts.shear * first) / parts.second_length * parts.basis[1];
}

}  // namespace

View panned(const View& view, Size size, Point pixels) {
    View moved = view;
    moved.center = minus(view.center, Viewport(view, size).plane_offset(pixels));
    return moved;
}

View zoomed_about(const View& view, Size size, Point pixel, double factor) {
    View zoomed = scaled(view, size, factor);
    const Point from_middle = minus(pixel, middle_of(size));
    const Point after = Viewport(zoomed, size).plane_offset(from_middle);
    const Point before = Viewport(view, size).plane_offset(from_middle);
    zoomed.center = minus(view.center, minus(after, before));
    return zoomed;
}

View pinched(const View& view, Size size, Point from, Point to, double factor, double degrees) {
    View moved = zoomed_about(view, size, from, factor);
    const Point held = Viewport(moved, size).to_plane(from);
    if (degrees != 0) moved.rotation = std::remainder(moved.rotation + degrees, 360);
    const auto [x, y] = Viewport(moved, size).to_pixel(held);
    return panned(moved, size, {to[0] - x, to[1] - y});
}

View zoomed_to_box(const View& view, Size size, Point corner, Point opposite) {
    const Point box_middle{(corner[0] + opposite[0]) / 2, (corner[1] + opposite[1]) / 2};
    const Point sides = minus(opposite, corner);
    const double share = std::max(std::abs(sides[0]) / size.width, std::abs(sides[1]) / size.height);
    return scaled(panned(view, size, minus(middle_of(size), box_middle)), size, share > 0 ? 1 / share : 1);
}

View aligned_to_real_axis(const View& view, Size size) {
    if (std::fmod(view.rotation, 90) != 0) return view;
    const double half_pixel = Viewport(view, size).pixel() / 2;
    const double half_pixels_away = view.center[1] / half_pixel;
    if (std::abs(half_pixels_away) > std::max(size.width, size.height)) return view;
    View aligned = view;
    aligned.center[1] = std::round(half_pixels_away) * half_pixel + 0.0;  // never −0
    return aligned;
}

double zoom_factor(const View& view) {
    return View{}.span / view.span;
}

Box bounds_of_set(const Fractal& fractal) {
    Box set{-0.5, -0.5, 0.5, 0.5};
    const double step = (fractal.is_typed() ? std::min(kReachOfTyped, fractal.escape_radius) : 2) / 25;
    for (int row = -25; row <= 25; ++row) {
        for (int column = -25; column <= 25; ++column) {
            const Complex c(column * step, row * step);
            if (escape_time(fractal, 0, c, 12) <= 12) continue;
            set = {std::min(set.re_min, c.real()), std::min(set.im_min, c.imag()), std::max(set.re_max, c.real()),
                   std::max(set.im_max, c.imag())};
        }
    }
    return set;
}

bool has_shape(Size size, Size shape) {
    const double ratio = 1.0 * size.width / size.height * shape.height / shape.width;
    return std::abs(ratio - 1) <= std::clamp(1.0 / std::min(size.width, size.height), 6e-4, 5e-3);
}

Size shape_of(Size size) {
    const auto named =
        std::ranges::find_if(kShapes, [&](const NamedShape& each) { return has_shape(size, each.ratio); });
    return named == kShapes.end() ? size : named->ratio;
}

Size fitted_into(Size shape, Size room) {
    const double scale = std::min(1.0 * room.width / shape.width, 1.0 * room.height / shape.height);
    const auto scaled = [scale](int side) { return std::max(1, static_cast<int>(std::lround(side * scale))); };
    return {scaled(shape.width), scaled(shape.height)};
}

Size reshaped(Size size, Size shape) {
    constexpr int kAny = 1 << 18;
    const int side = std::min(size.width, size.height);
    if (has_shape(size, shape)) return size;
    return fitted_into(shape, shape.width < shape.height ? Size{side, kAny} : Size{kAny, side});
}

Framing::Framing(Size image, Size window, Insets insets) : image_(image), window_(window) {
    const double width = std::max(window.width - insets.left - insets.right, 1);
    const double height = std::max(window.height - insets.top - insets.bottom, 1);
    scale_ = std::min(width / image.width, height / image.height);
    origin_ = {insets.left + std::round((width - scale_ * image.width) / 2),
               insets.top + std::round((height - scale_ * image.height) / 2)};
}

bool Framing::shows(Point window_pixel) const {
    const auto [column, row] = to_image(window_pixel);
    return column >= 0 && row >= 0 && column < image_.width && row < image_.height;
}

Point Framing::to_image(Point window_pixel) const {
    return {(window_pixel[0] - origin_[0]) / scale_, (window_pixel[1] - origin_[1]) / scale_};
}

Point Framing::to_window(Point image_pixel) const {
    return {origin_[0] + image_pixel[0] * scale_, origin_[1] + image_pixel[1] * scale_};
}

glm::dmat3 reprojection(const Subject& shown, const Framing& framing, const Subject& pictured) {
    const auto [left, top] = framing.to_image({0, 0});
    const glm::dmat3 to_image(1 / framing.scale(), 0, 0, 0, 1 / framing.scale(), 0, left, top, 1);
    return pixel_mapping(pictured.size, {1, 1}) * pixel_mapping(shown, pictured) * to_image;
}

bool same_light(const Subject& first, const Subject& second) {
    return first.fractal == second.fractal && first.layers == second.layers && first.view.axes == second.view.axes;
}

Axes axes_from_angles(const TiltAngles& angles) {
    Basis basis{vector_of(kBuddhabrotAxes[0]), vector_of(kBuddhabrotAxes[1])};
    for (const Turn& turn : kTurns) apply(basis, turn, angles[turn.angle]);
    return {row_of(basis[0]), row_of(basis[1])};
}

TiltAngles angles_of(const Axes& axes) {
    Basis basis = decomposed(axes).basis;
    TiltAngles angles{};
    for (std::size_t index = kTurns.size(); index-- > 0;) {
        const Turn& turn = kTurns[index];
        const glm::dvec4& axis = basis[turn.from == kZRe ? 0 : 1];
        if (std::hypot(axis[turn.from], axis[turn.to]) < 1e-12) continue;
        angles[turn.angle] = tidied(glm::degrees(std::atan2(axis[turn.to] + 0.0, axis[turn.from]))) + 0.0;
        apply(basis, turn, -angles[turn.angle]);
    }
    return angles;
}

double aspect_of(const Axes& axes) {
    return glm::length(vector_of(axes[0])) / glm::length(vector_of(axes[1]));
}

View with_aspect(const View& view, double aspect) {
    const double factor = aspect / aspect_of(view.axes);
    View result = view;
    for (double& part : result.axes[0]) part = tidied(part * factor);
    result.center[0] *= factor;
    return result;
}

TiltAngles Tilt::angles(const View& view) const {
    return made_ && made_->axes == view.axes ? angles_ : angles_of(view.axes);
}

View Tilt::turned(const View& view, const TiltAngles& angles) {
    if (!made_ || made_->axes != view.axes || made_->center != view.center) pivot_ = row_of(pivot_of(view));
    const Decomposed parts = decomposed(view.axes);
    const Axes unit = axes_from_angles(angles);
    const glm::dvec4 first = tidied(parts.first_length) * vector_of(unit[0]);
    const glm::dvec4 second =
        tidied(parts.shear) * vector_of(unit[0]) + tidied(parts.second_length) * vector_of(unit[1]);

    View result = view;
    result.axes = {row_of(first), row_of(second)};
    result.center = {glm::dot(first, vector_of(pivot_)) + 0.0, glm::dot(second, vector_of(pivot_)) + 0.0};
    made_ = result;
    angles_ = angles;
    return result;
}

View view_of(NamedPlane plane) {
    if (plane == NamedPlane::kOfC) return {{-0.6, 0}, 2.8, 0, {{{0, 0, 1, 0}, {0, 0, 0, 1}}}};
    if (plane == NamedPlane::kLogistic) return {{-1.05, 0}, 2.3, 0, {{{0, 0, 1, 0}, {0.5, 0, 0, 0}}}};
    return {};
}

}  // namespace buddhabrot
