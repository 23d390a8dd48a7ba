#pragma once

#include <optional>

#include "viewer/gl/picture_stack.hpp"
#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/ui/canvas.hpp"
#include "viewer/ui/gui.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {

// Shows a session in a window, and gives it the window's events. It draws only when there is something new to see.
class Screen {
public:
    Screen(Session& session, Window& window);

    // Waits at most `seconds` for something to happen, and draws a frame if that calls for one. Returns whether it did.
    bool step(double seconds);

    // The subject of the newest picture that a frame has shown, as the user set it.
    const std::optional<Subject>& pictured() const { return pictured_; }

private:
    double update_sampling();
    double frame_due() const;
    void draw_frame();
    void handle(const Event& event);
    void handle_key(const KeyEvent& key);
    void draw_panels();
    Framing framing() const { return {session_.document.size(), window_.size()}; }
    bool mouse_is_taken() const;

    Session& session_;
    Window& window_;
    std::optional<Gui> gui_;
    Panels panels_;
    Workspace workspace_{session_, window_, panels_};
    Canvas canvas_;
    PictureStack pictures_;
    Display display_;
    std::optional<Snapshot> snapshot_;  // waiting for a frame
    std::optional<Subject> pictured_;

    int frames_owed_ = 1;
    double last_frame_ = 0;
    double frame_seconds_ = 0;
    double last_event_ = 0;
};

}  // namespace buddhabrot
