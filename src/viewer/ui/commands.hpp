// Everything that a key, a menu item or a toolbar button does, declared once for all three and for the help page and
// the reference.
#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "viewer/gl/window.hpp"
#include "viewer/ui/gui.hpp"

namespace buddhabrot {

struct Workspace;

// In place of modifiers: the key is whichever types this character, since signs move from layout to layout.
inline constexpr int kTyped = 1 << 8;

struct Shortcut {
    int key = 0;  // GLFW's code
    int modifiers = 0;
};

struct Command {
    std::string_view name;
    std::string_view group;  // on the help page
    std::string_view help;
    std::vector<Shortcut> shortcuts;  // the first is the one that is shown
    void (*run)(const Workspace&);
    bool (*enabled)(const Workspace&) = nullptr;
    bool repeats = false;  // while its key is held
};

// What the canvas does with the mouse and with keys that are held, and how.
inline constexpr auto kGestures = std::to_array<std::array<std::string_view, 2>>({
    {"Pan", "Drag, or the arrow keys"},
    {"Zoom", "Wheel"},
    {"Zoom to a box", "Right drag, Shift+drag"},
    {"Turn in 4D", "Ctrl+drag"},
    {"Show a point's orbit", "Hold O"},
    {"Show the raw noise", "Hold N"},
    {"Open a file", "Drop it on the window"},
});

std::span<const Command> commands();
// Such as "Ctrl+S", or empty.
std::string shortcut_text(const Command& command, std::size_t which = 0);

// Each of these tells of a failure in a notice.
void run_command(const Workspace& workspace, std::string_view name);
void run_shortcut(const Workspace& workspace, const KeyEvent& event);
void run_shortcut(const Workspace& workspace, const TextEvent& event);
void command_button(const Workspace& workspace, std::string_view name, Icon icon, float width = 0, bool lit = false);
void command_item(const Workspace& workspace, std::string_view name);

}  // namespace buddhabrot
