#pragma once

#include <array>
#include <optional>

#include "viewer/gl/window.hpp"
#include "viewer/ui/theme.hpp"

namespace buddhabrot {

// Dear ImGui on the window, at the window's scale. It works in the framebuffer's pixels.
class Gui {
public:
    explicit Gui(const Window& window);
    ~Gui();
    Gui(const Gui&) = delete;
    Gui& operator=(const Gui&) = delete;

    void begin_frame(const std::vector<Event>& events);
    void draw_frame();

    float scale() const { return memory_.scale; }
    // Whether events have to wait for the next frame.
    bool holds_events() const { return memory_.frames_to_focus > 0; }

private:
    void feed(const Event& event);

    const Window& window_;
    WidgetMemory memory_;
    std::optional<Point> cursor_;
    std::array<bool, 3> buttons_{};
};

}  // namespace buddhabrot
