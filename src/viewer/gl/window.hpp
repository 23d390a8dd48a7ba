#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>

#include "viewer/gl/events.hpp"

struct GLFWwindow;

namespace buddhabrot {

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

    void listen();

    Library library_;
    std::deque<Event> events_;
    std::unique_ptr<GLFWwindow, Destroy> handle_;
    std::optional<std::array<int, 4>> windowed_place_;  // left, top, width, height
    std::string title_;
};

}  // namespace buddhabrot
