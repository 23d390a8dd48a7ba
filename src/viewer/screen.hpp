#pragma once

#include <optional>

#include "viewer/gl/shown_picture.hpp"
#include "viewer/gl/window.hpp"
#include "viewer/session.hpp"
#include "viewer/ui/canvas.hpp"
#include "viewer/ui/gui.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {

// The newest picture that a frame has shown.
struct Pictured {
    Subject subject;  // as the user set it
    std::optional<double> noise;
};

// Shows a session in a window, and gives it the window's events. It draws only when there is something new to see.
class Screen {
public:
    Screen(Session& session, Window& window);
    ~Screen();

    // The body of the loop, which never waits: it takes in events and results, and draws a frame if they call for one.
    // Returns when to call it again, on clock_seconds(), unless an event or a result comes sooner.
    double tick();
    // One turn of a desktop's loop: a tick, and then a wait of at most `seconds`. Returns whether a frame was drawn.
    bool step(double seconds);

    bool has_picture() const { return picture_.has_any() || session_.lesson; }
    const Pictured& pictured() const { return pictured_; }

private:
    // Where the sidebar is a sheet that touches the edges.
    enum class Side { kNone, kBottom, kLeft };

    double update_sampling();
    double frame_due() const;
    void draw_frame();
    void handle(const Event& event);
    void handle_key(const KeyEvent& key);
    void draw_panels();
    Side sheet_side() const;
    void draw_controls(float& left, float& bottom);
    bool is_composing() const;
    Framing framing() const;
    bool mouse_is_taken() const;
    bool takes_shortcuts() const;

    Session& session_;
    Window& window_;
    std::optional<Gui> gui_;
    Panels panels_{session_.tasks};
    Workspace workspace_{session_, window_, panels_};
    Canvas canvas_;
    Insets insets_;  // of the panels, as they were last drawn
    ShownPicture picture_;
    Display display_;
    std::optional<Snapshot> snapshot_;  // waiting for a frame
    Pictured pictured_;

    int frames_owed_ = 1;
    double last_frame_ = 0;
    double frame_seconds_ = 0;
    double last_event_ = clock_seconds();
};

}  // namespace buddhabrot
