// What the user did, in GLFW's codes. Positions are in the framebuffer's pixels.
#pragma once

#include <deque>
#include <filesystem>
#include <variant>
#include <vector>

#include "scene/viewport.hpp"

namespace buddhabrot {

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

}  // namespace buddhabrot
