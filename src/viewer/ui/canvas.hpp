#pragma once

#include <optional>
#include <string>

#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/state/navigation.hpp"

namespace buddhabrot {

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
