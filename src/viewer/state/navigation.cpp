#include "viewer/state/navigation.hpp"

#include <algorithm>
#include <cmath>
#include <glm/vec2.hpp>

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

bool has_shape(Size size, Size shape) {
    const double ratio = 1.0 * size.width / size.height * shape.height / shape.width;
    return std::abs(ratio - 1) <= std::clamp(1.0 / std::min(size.width, size.height), 6e-4, 5e-3);
}

Size shape_of(Size size) {
    const auto* const named =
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

}  // namespace buddhabrot
