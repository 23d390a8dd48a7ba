#pragma once

#include <optional>
#include <string>

#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/gui.hpp"

namespace buddhabrot {

inline ImVec2 to_im(Point point) {
    return {static_cast<float>(point[0]), static_cast<float>(point[1])};
}

inline constexpr Color kOrbitColor{0.6, 1, 0.85};

// Draws over a picture, in the size of the current font. Pixels are the image's.
struct Plot {
    const Subject& subject;
    const Framing& framing;
    ImDrawList& list = *ImGui::GetBackgroundDrawList();
    float em = ImGui::GetFontSize();

    Point pixel_of(Complex z, Complex c) const;
    // In the window. Unset outside the image.
    std::optional<ImVec2> place(Point pixel) const;
    void line(Point from, Point to, ImU32 color) const;
    void label(Point pixel, const std::string& text, ImU32 color, float size = 1) const;
    // Those of the four that the view sees.
    void axes() const;
    void escape_circle() const;
    // Its first `steps`, of which the last can be on its way.
    void orbit(const OrbitTrace& trace, double steps, const Color& color = kOrbitColor, bool is_named = true) const;
};

// The mouse on the picture, and what is drawn over the picture for it.
class Canvas {
public:
    // `covered` is whether a panel or dialog has the mouse.
    void handle(Session& session, const Framing& framing, const Event& event, bool covered);
    void set_orbit_shown(bool shown) { orbit_shown_ = shown; }
    // Returns their caption, if they have one.
    std::string draw_overlays(const Session& session, const Framing& framing, bool covered) const;

    // Whether the event, not yet handled, releases a button that has not moved.
    bool ends_in_click(const Event& event) const;
    bool dragging() const { return drag_.has_value(); }
    // In the image's pixels.
    std::optional<Point> cursor(const Framing& framing) const;

private:
    enum class Gesture { kPan, kBox, kTilt };
    struct Drag {
        Gesture gesture;
        int button;
        Point start;
        Point applied;  // as far as the view has followed
    };

    void press(Session& session, const ButtonEvent& event);
    void follow(Session& session, const Framing& framing, Drag& drag) const;
    void release(Session& session, const Framing& framing, const Drag& drag) const;

    Point cursor_{};
    bool cursor_inside_ = false;
    std::optional<Drag> drag_;
    bool orbit_shown_ = false;
};

}  // namespace buddhabrot
