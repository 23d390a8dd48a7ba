#include "scene/viewport.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace buddhabrot {

Viewport::Viewport(const View& view, Size size)
    : center_(view.center),
      middle_{size.width / 2.0, size.height / 2.0},
      pixel_(view.span / std::min(size.width, size.height)) {
    const double degrees = std::fmod(view.rotation, 360);
    cos_ = std::cos(degrees * std::numbers::pi / 180);
    sin_ = std::sin(degrees * std::numbers::pi / 180);
    // Quarter turns are exact, so that the real axis stays on one row or column.
    if (std::fmod(degrees, 90) == 0) {
        cos_ = std::round(cos_);
        sin_ = std::round(sin_);
    }
}

Point Viewport::pixel_offset(Point plane_offset) const {
    const auto [u, v] = plane_offset;
    return {(u * cos_ + v * sin_) / pixel_, (u * sin_ - v * cos_) / pixel_};
}

Point Viewport::plane_offset(Point pixel_offset) const {
    const auto [right, down] = pixel_offset;
    return {(right * cos_ + down * sin_) * pixel_, (right * sin_ - down * cos_) * pixel_};
}

Point Viewport::to_pixel(Point plane) const {
    const Point offset = pixel_offset({plane[0] - center_[0], plane[1] - center_[1]});
    return {middle_[0] + offset[0], middle_[1] + offset[1]};
}

Point Viewport::to_plane(Point pixel) const {
    const Point offset = plane_offset({pixel[0] - middle_[0], pixel[1] - middle_[1]});
    return {center_[0] + offset[0], center_[1] + offset[1]};
}

Subject cropped(Subject subject, std::array<int, 2> corner, Size size) {
    const Viewport viewport(subject.view, subject.size);
    subject.view.center = viewport.to_plane({corner[0] + size.width / 2.0, corner[1] + size.height / 2.0});
    subject.view.span = viewport.pixel() * std::min(size.width, size.height);
    subject.size = size;
    return subject;
}

double least_span(const View& view, Size size) {
    // Orbits add numbers near 1 even where the sum is near 0, so the centre is not the only scale.
    double scale = std::max(std::abs(view.center[0]), std::abs(view.center[1]));
    for (const auto& row : view.axes) {
        for (const double factor : row) scale = std::max(scale, std::abs(factor));
    }
    // With fewer doubles across a pixel, their uneven count shows as stripes.
    constexpr double kDoublesAcrossPixel = 16;
    return kDoublesAcrossPixel * std::numeric_limits<double>::epsilon() * scale * std::min(size.width, size.height);
}

}  // namespace buddhabrot
