#include "viewer/ui/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

double apart(Point a, Point b) {
    return std::hypot(a[0] - b[0], a[1] - b[1]);
}

// The part of a line that lies in the image. In a deep zoom its ends are too far away for floats.
std::optional<std::array<Point, 2>> clipped(Point from, Point to, Size image) {
    double enter = 0;
    double leave = 1;
    const Point sides{static_cast<double>(image.width), static_cast<double>(image.height)};
    for (std::size_t axis = 0; axis < 2; ++axis) {
        const double step = to[axis] == from[axis] ? 1e-9 : to[axis] - from[axis];
        const double first = -from[axis] / step;
        const double second = (sides[axis] - from[axis]) / step;
        enter = std::max(enter, std::min(first, second));
        leave = std::min(leave, std::max(first, second));
    }
    if (!(enter <= leave) || !std::isfinite(to[0] + to[1])) return std::nullopt;
    const auto at = [&](double share) {
        return Point{std::lerp(from[0], to[0], share), std::lerp(from[1], to[1], share)};
    };
    return std::array{at(enter), at(leave)};
}

}  // namespace

Point Plot::pixel_of(Complex z, Complex c) const {
    const auto along = [&](const std::array<double, 4>& axis) {
        return axis[0] * z.real() + axis[1] * z.imag() + axis[2] * c.real() + axis[3] * c.imag();
    };
    return Viewport(subject.view, subject.size).to_pixel({along(subject.view.axes[0]), along(subject.view.axes[1])});
}

std::optional<ImVec2> Plot::place(Point pixel) const {
    const Point window_pixel = framing.to_window(pixel);
    return framing.shows(window_pixel) ? std::optional(to_im(window_pixel)) : std::nullopt;
}

void Plot::line(Point from, Point to, ImU32 color) const {
    if (const auto part = clipped(from, to, subject.size))
        list.AddLine(to_im(framing.to_window((*part)[0])), to_im(framing.to_window((*part)[1])), color, em / 15);
}

void Plot::label(Point pixel, const std::string& text, ImU32 color, float size) const {
    const std::optional<ImVec2> at = place(pixel);
    if (!at) return;
    const ImVec2 most = to_im(framing.to_window({1.0 * subject.size.width, 1.0 * subject.size.height}));
    const ImVec2 corner{std::min(at->x + em / 4, most.x - size * text_width(text) - em / 4),
                        std::min(at->y + em / 8, most.y - (size + 0.2F) * em)};
    list.AddText(nullptr, size * em, shifted(corner, em / 15, em / 15), color & IM_COL32_A_MASK, text.c_str());
    list.AddText(nullptr, size * em, corner, color, text.c_str());
}

void Plot::axes() const {
    const double span = subject.view.span;
    const double decade = std::pow(10, std::floor(std::log10(span / 3)));
    const double tick = decade * (span > 15 * decade ? 5 : span > 6 * decade ? 2 : 1);
    const Axes& rows = subject.view.axes;
    // In a turn, two can lie on one line.
    const bool is_turning = std::ranges::count(rows[0], 0.0) + std::ranges::count(rows[1], 0.0) < 6;
    for (std::size_t axis = 0; axis < kCoordinateNames.size(); ++axis) {
        // One that points at the eye fades away.
        const auto opacity = static_cast<float>(std::min(4 * std::hypot(rows[0][axis], rows[1][axis]), 1.0));
        const auto at = [&](double value) {
            const Complex part = axis % 2 == 0 ? Complex(value, 0) : Complex(0, value);
            return axis < 2 ? pixel_of(part, 0) : pixel_of(0, part);
        };
        const auto part = clipped(at(-100 * span), at(100 * span), {subject.size.width - 1, subject.size.height - 1});
        if (!part || opacity == 0) continue;
        const Color ink{0.85, 0.87, 0.92};
        line((*part)[0], (*part)[1], to_im_color(ink, 0.35F * opacity));
        const double inset = is_turning && axis < 2 ? 3.5 * em / std::min(subject.size.width, subject.size.height) : 0;
        const auto along = [&](int side) {
            return std::max(std::lerp((*part)[1][side], (*part)[0][side], inset), 0.0);
        };
        const Point end{along(0), along(1)};
        label(end, kCoordinateNames[axis], to_im_color(ink, opacity));
        for (int index = -12; index <= 12 && !is_turning; ++index) {
            const Point pixel = at(index * tick);
            if (index == 0 || apart(at(0), at(tick)) < 1.5 * em || apart(pixel, end) < 3.5 * em) continue;
            if (const auto mark = place(pixel)) list.AddCircleFilled(*mark, em / 10, to_im_color(ink, opacity), 6);
            const bool is_imaginary = axis % 2 == 1;
            const double size = std::abs(index) * tick;
            const std::string digits = is_imaginary && size == 1 ? "" : fmt::format("{:g}", size);
            label(pixel, fmt::format("{}{}{}", index < 0 ? "−" : "", digits, is_imaginary ? "i" : ""),
                  to_im_color(ink, 0.7F * opacity), 0.75F);
        }
    }
}

void Plot::escape_circle() const {
    constexpr int kSides = 180;
    const double radius = subject.fractal.escape_radius;
    // In a zoom, its sides would lie far from the true circle.
    if (subject.view.axes != kBuddhabrotAxes || subject.view.span < radius / 10) return;
    const auto at = [&](int side) { return pixel_of(std::polar(radius, 2 * std::numbers::pi * side / kSides), 0); };
    for (int side = 0; side < kSides; ++side) line(at(side), at(side + 1), kErrorColor);
    label(at(-kSides / 8), fmt::format("|z| = {:g}", radius), kErrorColor, 0.75F);
}

void Plot::orbit(const OrbitTrace& trace, double steps, const Color& color, bool is_named) const {
    // More would be a blob, and at most so many fit into a draw list.
    constexpr int kMostLines = 60;
    constexpr int kMostPoints = 2000;
    const auto pixel = [&](int step) { return pixel_of(trace.points[step], trace.c); };
    const int last = static_cast<int>(trace.points.size()) - 1;
    const int reached = std::min(static_cast<int>(steps), last);
    if (reached < last && steps > reached) {
        const auto [from, to] = std::array{trace.points[reached], trace.points[reached + 1]};
        line(pixel(reached), pixel_of(from + (steps - reached) * (to - from), trace.c), to_im_color(color));
    }
    for (int step = 0; step <= std::min(reached, kMostPoints); ++step) {
        const float opacity = 0.15F + 0.65F * std::exp(-static_cast<float>(step) / 20);
        if (step > 0 && step <= kMostLines) line(pixel(step - 1), pixel(step), to_im_color(color, opacity));
        if (const auto at = place(pixel(step)))
            list.AddCircleFilled(*at, em / (step <= kMostLines ? 6.0F : 12.0F), to_im_color(color), 8);
    }
    if (!is_named) return;
    for (int step = last; reached >= trace.plain_at && step > last - std::min(trace.period, kMostLines); --step) {
        line(pixel(step - 1), pixel(step), kWarmColor);
        if (const auto at = place(pixel(step))) {
            list.AddCircleFilled(*at, em / 3, IM_COL32_BLACK, 12);  // many pictures are as warm as the mark
            list.AddCircleFilled(*at, em / 4, kWarmColor, 12);
        }
    }
    // The names come last, so that no line runs over one.
    std::vector<Point> named;
    for (int step = 0; step <= reached; ++step) {
        if (step >= 10) step = reached;
        const auto is_near = [&](Point other) { return apart(other, pixel(step)) * framing.scale() < 1.3 * em; };
        if (std::ranges::none_of(named, is_near)) label(named.emplace_back(pixel(step)), point_name(step), kTextColor);
    }
}

}  // namespace buddhabrot
