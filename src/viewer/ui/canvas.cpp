#include "viewer/ui/canvas.hpp"

#include <GLFW/glfw3.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "viewer/ui/plot.hpp"

namespace buddhabrot {
namespace {

constexpr double kZoomOfWheelStep = 1.3;
constexpr double kDegreesAcrossWindow = 180;
constexpr double kLeastBoxSide = 5;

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
        const auto [width, height] = framing.window();
        const bool is_in_window = middle[0] >= 0 && middle[1] >= 0 && middle[0] <= width && middle[1] <= height;
        if (radius > height / 2.0 || !is_in_window) continue;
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

}  // namespace buddhabrot
