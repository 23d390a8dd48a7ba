#pragma once

#include <array>
#include <deque>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "scene/viewport.hpp"

struct GLFWwindow;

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

using Event = std::variant<MoveEvent, ButtonEvent, WheelEvent, KeyEvent, TextEvent, DropEvent, LeaveEvent, ExposeEvent>;

// Panels see only the state of a frame, so each press and release gets a frame of its own: however slow the frames
// are, no click or key is lost or lands in the wrong place.
bool needs_own_frame(const Event& event);
std::vector<Event> take_frame_of_events(std::deque<Event>& queue);

inline constexpr Size kUsualWindowSize{1280, 720};

// The one window, with a current OpenGL 3.3 context.
class Window {
public:
    // Throws if there is no display, or its OpenGL is too old. With no size, it picks one that fits the screen.
    explicit Window(std::optional<Size> size);
    Window(const Window&) = delete;
    Window& operator=(const Window&) = delete;

    // Returns early once there is an event.
    void wait_for_events(double seconds);
    std::deque<Event>& events() { return events_; }
    void present();
    // As after a reset of the GPU. Nothing can be drawn from then on.
    bool has_lost_context();
    // Its monitor shows no frames that come sooner.
    double least_frame_seconds() const { return least_frame_seconds_; }

    Size size() const;     // in pixels, and never empty
    double scale() const;  // how many times larger than usual panels should be
    bool minimized() const;
    bool closing() const;
    void close();
    bool full_screen() const { return windowed_place_.has_value(); }
    void set_full_screen(bool full_screen);
    void set_title(const std::string& title);
    std::string clipboard() const;
    void set_clipboard(const std::string& text);

    GLFWwindow* handle() const { return handle_.get(); }

private:
    struct Library {
        Library();
        ~Library();
    };
    struct Destroy {
        void operator()(GLFWwindow* window) const;
    };
    // Wayland takes it as an error if a maximised window resizes itself. Each swap waits for the compositor to have
    // seen the one before, so after a few it has answered.
    struct Restoring {
        Size size;
        int swaps_left;
    };

    void listen();
    void follow_monitor();

    Library library_;
    std::deque<Event> events_;
    std::unique_ptr<GLFWwindow, Destroy> handle_;
    std::optional<std::array<int, 4>> windowed_place_;  // left, top, width, height
    std::optional<Restoring> restoring_;
    std::string title_;
    double least_frame_seconds_ = 0;
    bool has_moved_ = false;
    bool has_lost_context_ = false;
};

}  // namespace buddhabrot
