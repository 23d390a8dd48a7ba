#include "viewer/ui/canvas.hpp"

#include <GLFW/glfw3.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr double kZoomOfWheelStep = 1.3;
constexpr double kDegreesAcrossWindow = 180;
constexpr double kLeastBoxSide = 5;

// The part of a line that lies in the window. In a deep zoom its ends are too far away for floats.
std::optional<std::array<Point, 2>> clipped(Point from, Point to, Size window) {
    double enter = 0;
    double leave = 1;
    const Point sides{static_cast<double>(window.width), static_cast<double>(window.height)};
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

struct Ring {
    Point middle;
    double radius;
};

Ring ring_of(const Sight& sight, const Document& document, const Framing& framing) {
    const Viewport viewport(document.view(), document.size());
    const View& view = sight.scene.subject.view;
    double radius = std::max<double>(px(11), view.span / 2 / viewport.pixel() * framing.scale());
    // A ghost that fills the view still has its ring, since the flight takes the haze away.
    const double height = framing.window().height;
    if (sight.is_ghost() && radius < height) radius = std::min(radius, 0.47 * height);
    return {framing.to_window(viewport.to_pixel(view.center)), radius};
}

// The smallest, where rings overlap.
const Sight* sight_under(Point cursor, const Session& session, const Framing& framing) {
    const Sight* found = nullptr;
    double least = framing.window().height / 2.0;
    for (const Sight& sight : session.tour.marks()) {
        const auto [middle, radius] = ring_of(sight, session.document, framing);
        if (radius >= least || std::hypot(cursor[0] - middle[0], cursor[1] - middle[1]) > radius + px(3)) continue;
        found = &sight;
        least = radius;
    }
    return found;
}

void draw_circle(ImDrawList& list, ImVec2 middle, float radius, ImU32 color) {
    list.AddCircle(middle, radius, color, 48, px(1.2F));
}

void draw_dashed_circle(ImDrawList& list, ImVec2 middle, float radius, ImU32 color) {
    const int dashes = std::clamp(static_cast<int>(radius / px(1.5F)), 8, 48);
    const float angle = 2 * std::numbers::pi_v<float> / static_cast<float>(dashes);
    for (int dash = 0; dash < dashes; ++dash) {
        const float start = angle * static_cast<float>(dash);
        list.PathArcTo(middle, radius, start, start + 0.55F * angle, 3);
        list.PathStroke(color, 0, px(1.2F));
    }
}

void draw_rings(const Session& session, const Framing& framing, const Sight* hovered) {
    ImDrawList* list = ImGui::GetBackgroundDrawList();
    for (const Sight& sight : session.tour.marks()) {
        const auto [middle, radius] = ring_of(sight, session.document, framing);
        if (radius > framing.window().height / 2.0 || !clipped(middle, middle, framing.window())) continue;
        const auto size = static_cast<float>(radius);
        const auto stroke = sight.is_ghost() ? draw_dashed_circle : draw_circle;
        stroke(*list, to_im(middle), size + px(1), IM_COL32(0, 0, 0, 60));
        stroke(*list, to_im(middle), size,
               &sight == hovered ? kWarmColor : IM_COL32(225, 235, 255, sight.is_ghost() ? 160 : 110));
    }
}

std::string caption_of(const Sight& sight) {
    if (sight.is_ghost()) return fmt::format("A ghost: step {} of a copy of period {}", sight.step, sight.copy.period);
    return fmt::format("A {} of period {}", sight.copy.is_bulb ? "bulb" : "copy", sight.copy.period);
}

// Around the feature whose light is traced.
void draw_feature_frame(Point pixel, const Framing& framing, Size image) {
    const auto half = static_cast<float>(kFeatureSide / 2 * std::min(image.width, image.height) * framing.scale());
    const ImVec2 middle = to_im(framing.to_window(pixel));
    for (const auto& [color, width] : {std::pair<ImU32, float>{IM_COL32(0, 0, 0, 120), px(3)}, {kWarmColor, px(1.2F)}})
        ImGui::GetBackgroundDrawList()->AddRect(shifted(middle, -half, -half), shifted(middle, half, half), color,
                                                px(3), 0, width);
}

}  // namespace

void Canvas::handle(Session& session, const Framing& framing, const Event& event, bool covered) {
    if (const auto* move = std::get_if<MoveEvent>(&event)) {
        cursor_ = move->position;
        cursor_inside_ = true;
        if (drag_) follow(session, framing, *drag_);
    } else if (const auto* button = std::get_if<ButtonEvent>(&event)) {
        if (button->pressed && !covered && !drag_) {
            press(session, *button);
        } else if (!button->pressed && drag_ && drag_->button == button->button) {
            release(session, framing, *drag_);
            drag_.reset();
        }
    } else if (const auto* wheel = std::get_if<WheelEvent>(&event); wheel != nullptr && !covered) {
        const Size size = session.document.size();
        session.timeline.stop();
        zoom_by(session, cursor(framing).value_or(Point{size.width / 2.0, size.height / 2.0}),
                std::pow(kZoomOfWheelStep, wheel->steps));
    } else if (const auto* pinch = std::get_if<PinchEvent>(&event); pinch != nullptr && !covered) {
        session.timeline.stop();
        set_view(session, pinched(session.document.view(), session.document.size(), framing.to_image(pinch->from),
                                  framing.to_image(pinch->to), pinch->factor, pinch->degrees));
    } else if (std::holds_alternative<LeaveEvent>(event)) {
        cursor_inside_ = false;
    } else if (const auto* key = std::get_if<KeyEvent>(&event); key != nullptr && key->key == GLFW_KEY_ESCAPE) {
        drag_.reset();
    }
}

bool Canvas::ends_in_click(const Event& event) const {
    const auto* button = std::get_if<ButtonEvent>(&event);
    return button != nullptr && !button->pressed && drag_ && drag_->start == cursor_;
}

void Canvas::press(Session& session, const ButtonEvent& event) {
    session.timeline.stop();
    if (event.button > GLFW_MOUSE_BUTTON_MIDDLE) {
        session.notices.attempt([&] {
            if (event.button == GLFW_MOUSE_BUTTON_4) session.document.go_back();
            if (event.button == GLFW_MOUSE_BUTTON_5) session.document.go_forward();
        });
        return;
    }
    Gesture gesture = Gesture::kPan;
    if (event.button == GLFW_MOUSE_BUTTON_RIGHT || (event.modifiers & GLFW_MOD_SHIFT) != 0) gesture = Gesture::kBox;
    if ((event.modifiers & GLFW_MOD_CONTROL) != 0) gesture = Gesture::kTilt;
    session.document.settle();
    drag_ = Drag{gesture, event.button, cursor_, cursor_};
}

void Canvas::follow(Session& session, const Framing& framing, Drag& drag) const {
    const Document& document = session.document;
    const Point moved{cursor_[0] - drag.applied[0], cursor_[1] - drag.applied[1]};
    if (drag.gesture == Gesture::kPan) {
        // Whole pixels keep the real axis where the sampler can mirror about it.
        const Point pixels{std::round(moved[0] / framing.scale()), std::round(moved[1] / framing.scale())};
        drag.applied = {drag.applied[0] + pixels[0] * framing.scale(), drag.applied[1] + pixels[1] * framing.scale()};
        set_view(session, panned(document.view(), document.size(), pixels));
    } else if (drag.gesture == Gesture::kTilt) {
        // Dragging along an axis of the picture turns that axis from z toward c.
        const Viewport viewport(document.view(), document.size());
        const Point along = viewport.plane_offset(moved);
        const double degrees = kDegreesAcrossWindow / framing.window().height / viewport.pixel();
        TiltAngles angles = session.tilt.angles(document.view());
        angles[kZReToCRe] = std::remainder(angles[kZReToCRe] + degrees * along[0], 360);
        angles[kZImToCIm] = std::remainder(angles[kZImToCIm] + degrees * along[1], 360);
        drag.applied = cursor_;
        set_view(session, session.tilt.turned(document.view(), angles));
    }
}

void Canvas::release(Session& session, const Framing& framing, const Drag& drag) const {
    const double side = std::max(std::abs(cursor_[0] - drag.start[0]), std::abs(cursor_[1] - drag.start[1]));
    if (drag.gesture == Gesture::kPan && side < kLeastBoxSide && !session.tour.is_flying()) {
        if (const Sight* sight = sight_under(cursor_, session, framing)) session.tour.fly_to(*sight);
    }
    if (drag.gesture != Gesture::kBox || side < kLeastBoxSide) return;
    const Size size = session.document.size();
    const View view =
        zoomed_to_box(session.document.view(), size, framing.to_image(drag.start), framing.to_image(cursor_));
    set_view(session, aligned_to_real_axis(view, size));
}

std::optional<Point> Canvas::cursor(const Framing& framing) const {
    return cursor_inside_ && framing.shows(cursor_) ? std::optional(framing.to_image(cursor_)) : std::nullopt;
}

std::string Canvas::draw_overlays(const Session& session, const Framing& framing, bool covered) const {
    if (drag_ && drag_->gesture == Gesture::kBox) {
        const ImVec2 corner = to_im({std::min(drag_->start[0], cursor_[0]), std::min(drag_->start[1], cursor_[1])});
        const ImVec2 opposite = to_im({std::max(drag_->start[0], cursor_[0]), std::max(drag_->start[1], cursor_[1])});
        ImDrawList* list = ImGui::GetBackgroundDrawList();
        list->AddRectFilled(corner, opposite, IM_COL32(150, 174, 255, 24));
        list->AddRect(shifted(corner, -1, -1), shifted(opposite, 1, 1), IM_COL32(0, 0, 0, 150));
        list->AddRect(corner, opposite, kTextColor);
    }
    if (const std::optional<Point> feature = session.source_finder.asked_pixel())
        draw_feature_frame(*feature, framing, session.document.size());
    const bool has_rings = !session.tour.is_flying() && !session.tour.has_autopilot();
    const Sight* hovered = has_rings && cursor_inside_ && !covered ? sight_under(cursor_, session, framing) : nullptr;
    if (has_rings) draw_rings(session, framing, hovered);
    if (!orbit_shown_ || !cursor_inside_ || covered) return hovered != nullptr ? caption_of(*hovered) : "";
    const Subject& subject = session.document.scene().subject;
    const std::optional<Point> point = c_under(subject, framing.to_image(cursor_));
    if (!point) return "On these axes, a point stands for no single c";
    const OrbitTrace trace = orbit_of(subject.fractal, {(*point)[0], (*point)[1]});
    const Plot plot{subject, framing};
    plot.escape_circle();
    plot.orbit(trace, trace.plain_at);
    return "This orbit " + fate_text(trace);
}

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
        const auto apart = [](Point a, Point b) { return std::hypot(a[0] - b[0], a[1] - b[1]); };
        for (int index = -12; index <= 12 && !is_turning; ++index) {
            const Point pixel = at(index * tick);
            if (index == 0 || apart(at(0), at(tick)) < 1.5 * em || apart(pixel, end) < 3.5 * em) continue;
            if (const auto mark = place(pixel)) list.AddCircleFilled(*mark, em / 10, to_im_color(ink, opacity), 6);
            label(pixel,
                  fmt::format("{}{:g}{}", index < 0 ? "−" : "", std::abs(index) * tick, axis % 2 == 0 ? "" : "i"),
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
    const bool shows_cycle = is_named && trace.period > 0 && reached >= trace.plain_at;
    if (reached < last && steps > reached) {
        const auto [from, to] = std::array{trace.points[reached], trace.points[reached + 1]};
        line(pixel(reached), pixel_of(from + (steps - reached) * (to - from), trace.c), to_im_color(color));
    }
    std::vector<Point> named;
    for (int step = 0; step <= std::min(reached, kMostPoints); ++step) {
        const float opacity = 0.15F + 0.65F * std::exp(-static_cast<float>(step) / 20);
        if (step > 0 && step <= kMostLines) line(pixel(step - 1), pixel(step), to_im_color(color, opacity));
        const std::optional<ImVec2> at = place(pixel(step));
        if (at) list.AddCircleFilled(*at, em / (step <= kMostLines ? 6 : 12), to_im_color(color), 8);
        const auto is_near = [&](Point other) {
            return std::hypot(other[0] - pixel(step)[0], other[1] - pixel(step)[1]) * framing.scale() < 1.3 * em;
        };
        if (is_named && at && (step < 10 || step == reached) && std::ranges::none_of(named, is_near))
            label(named.emplace_back(pixel(step)), point_name(step), kTextColor);
    }
    for (int step = last; shows_cycle && step > last - std::min(trace.period, kMostLines); --step) {
        line(pixel(step - 1), pixel(step), kWarmColor);
        if (const auto at = place(pixel(step))) list.AddCircleFilled(*at, em / 4, kWarmColor, 12);
    }
}

}  // namespace buddhabrot
