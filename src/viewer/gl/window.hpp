#pragma once

#include <GLFW/glfw3.h>

#include <algorithm>
#include <deque>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "scene/viewport.hpp"

namespace buddhabrot {

// What the user did, in GLFW's codes. Positions are in the framebuffer's pixels.
struct MoveEvent {
    Point position;
};

struct ButtonEvent {
    int button;
    bool pressed;
    int modifiers;
};

struct WheelEvent {
    double steps;  // above 0 away from the user
};

// Two fingers have moved.
struct PinchEvent {
    Point from;  // between them
    Point to;
    double factor;   // of their distance
    double degrees;  // clockwise
};

struct KeyEvent {
    int key;  // by its place on a US keyboard
    int scancode;
    int action;
    int modifiers;
    int printed;  // the code of the letter that the user's layout prints on it, or else `key` or none
};

struct TextEvent {
    unsigned character;
};

struct DropEvent {
    std::filesystem::path path;
};

struct LeaveEvent {};

// The window has to be drawn again.
struct ExposeEvent {};

using Event = std::variant<MoveEvent, ButtonEvent, WheelEvent, PinchEvent, KeyEvent, TextEvent, DropEvent, LeaveEvent,
                           ExposeEvent>;

// Panels see only the state of a frame, so each press and release gets a frame of its own: however slow the frames
// are, no click or key is lost or lands in the wrong place.
inline bool needs_own_frame(const Event& event) {
    const auto* key = std::get_if<KeyEvent>(&event);
    return std::holds_alternative<ButtonEvent>(event) || (key != nullptr && key->action != GLFW_REPEAT);
}

inline std::vector<Event> take_frame_of_events(std::deque<Event>& queue) {
    auto end = std::ranges::find_if(queue, needs_own_frame);
    if (end == queue.begin() && !queue.empty()) {
        end = std::find_if_not(end + 1, queue.end(),
                               [](const Event& event) { return std::holds_alternative<TextEvent>(event); });
    }
    std::vector<Event> events(queue.begin(), end);
    queue.erase(queue.begin(), end);
    return events;
}

inline constexpr Size kUsualWindowSize{1280, 720};

// The one window, with a current context of OpenGL 3.3 or WebGL 2. The folders desktop/ and web/ each define it.
class Window {
public:
    // Throws if there is no display, or its OpenGL is too old. With no size, it picks one that fits the screen.
    explicit Window(std::optional<Size> size);
    ~Window();
    Window(const Window&) = delete;
    Window& operator=(const Window&) = delete;

    // Returns early once there is an event. A page never waits.
    void wait_for_events(double seconds);
    // Ends that wait, from any thread.
    static void wake();
    std::deque<Event>& events() { return events_; }
    // Returns how much longer than until now the frame takes to draw, as far as that can be told.
    double present();
    // As after a reset of the GPU. Nothing can be drawn from then on.
    bool has_lost_context();
    // Its monitor shows no frames that come sooner.
    double least_frame_seconds() const;

    Size size() const;  // in pixels, and never empty
    // The most pixels that a picture should have, in the same shape.
    Size picture_room() const;
    double scale() const;  // how many times larger than usual panels should be
    bool is_touch() const;
    bool minimized() const;
    bool can_fill_screen() const;
    bool full_screen() const;
    void set_full_screen(bool full_screen);
    void set_title(const std::string& title);
    void set_clipboard(const std::string& text);

    // Only on the desktop.
    bool closing() const;
    void close();
    std::string clipboard() const;
    GLFWwindow* handle() const;

private:
    struct Native;

    std::deque<Event> events_;
    std::unique_ptr<Native> native_;
};

}  // namespace buddhabrot
