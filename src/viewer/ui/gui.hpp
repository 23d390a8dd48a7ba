#pragma once

#include <imgui.h>

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "scene/scene.hpp"
#include "viewer/gl/window.hpp"

namespace buddhabrot {

// The panels' colours and sizes, and what widgets remember between frames.
inline constexpr ImU32 kPanelColor = IM_COL32(19, 20, 26, 244);
inline constexpr ImU32 kPopupColor = IM_COL32(30, 32, 41, 255);
inline constexpr ImU32 kLineColor = IM_COL32(255, 255, 255, 20);
inline constexpr ImU32 kFieldColor = IM_COL32(255, 255, 255, 13);
inline constexpr ImU32 kHoverColor = IM_COL32(255, 255, 255, 26);
inline constexpr ImU32 kTextColor = IM_COL32(232, 234, 240, 255);
inline constexpr ImU32 kLabelColor = IM_COL32(184, 188, 201, 255);
inline constexpr ImU32 kMutedColor = IM_COL32(134, 139, 156, 255);
inline constexpr ImU32 kDisabledColor = IM_COL32(78, 82, 95, 255);
inline constexpr ImU32 kAccentColor = IM_COL32(150, 174, 255, 255);
inline constexpr ImU32 kAccentFillColor = IM_COL32(120, 148, 255, 56);
inline constexpr ImU32 kWarmColor = IM_COL32(255, 200, 120, 255);
inline constexpr ImU32 kErrorColor = IM_COL32(255, 146, 134, 255);

// Sizes are in pixels at a scale of 1: see px().
inline constexpr float kFontSize = 15.5F;
inline constexpr float kRounding = 5;
inline constexpr float kInset = 9;    // of text in a row
inline constexpr float kGap = 4;      // between rows
inline constexpr float kMargin = 12;  // between a panel and the window's edge
inline constexpr float kStatusHeight = 26;

struct Rect {
    ImVec2 min;
    ImVec2 max;

    // At least a pixel. In a tiny window, insets turn a rectangle inside out, and controls divide by its sides.
    float width() const { return std::max(max.x - min.x, 1.0F); }
    float height() const { return std::max(max.y - min.y, 1.0F); }
    ImVec2 middle() const { return {(min.x + max.x) / 2, (min.y + max.y) / 2}; }
    // From the left edge at 0 to the right one at 1.
    float x_at(double share) const { return min.x + width() * static_cast<float>(share); }
    double share_at(float x) const { return static_cast<double>(x - min.x) / width(); }
};

struct WidgetMemory {
    float scale = 1;
    bool is_touch = false;  // fingers are the usual pointer, and there may be no keys
    ImFont* bold = nullptr;
    ImFont* large = nullptr;  // for a projector
    ImFont* icons = nullptr;
    std::vector<ImWchar> icon_ranges;  // which the font atlas points to

    // The number that is being typed.
    ImGuiID typing = 0;
    bool typing_drawn = false;
    bool typing_started = false;
    std::string typed;
    std::string typed_before;

    // The field that has the keyboard. A page lays one of its own over it, whose text then takes its place.
    struct Field {
        Rect rect;
        std::string text;
    };
    std::optional<Field> edited_field;
    std::optional<std::string> text_of_page;

    // Is told of each control, as the last item, so that tests can find one by its name.
    std::function<void(std::string_view id)> on_control;
    ImVec2 hovered_item;
    double hovered_since = 0;
    // A field takes a few frames to get the keyboard, and keys wait for that.
    int frames_to_focus = 0;
    bool escape_pressed = false;
    bool is_shift_held = false;
    std::optional<std::string> complaint;  // about a typed value
};

// That of the current ImGui context.
WidgetMemory& widget_memory();

float px(float size);

inline float row_height() {
    return widget_memory().is_touch ? 34 : 26;
}

ImU32 to_im_color(const Color& color, float opacity = 1);

inline ImVec2 shifted(ImVec2 point, float right, float down) {
    return {point.x + right, point.y + down};
}

// Each is its code in the font Material Icons.
enum class Icon : ImWchar {
    kMenu = 0xe5d2,
    kPause = 0xe034,
    kPlay = 0xe037,
    kRestart = 0xe5d5,
    kHome = 0xe88a,
    kUndo = 0xe166,
    kRedo = 0xe15a,
    kCamera = 0xe412,
    kTimeline = 0xe04b,
    kFullScreen = 0xe5d0,
    kHelp = 0xeb8b,
    kDown = 0xe5cf,
    kUp = 0xe5d8,
    kBack = 0xe5c4,
    kForward = 0xe5c8,
    kPlus = 0xe145,
    kClose = 0xe5cd,
    kEye = 0xe8f4,
    kClosedEye = 0xe8f5,
    kFolder = 0xe2c7,
    kFile = 0xe24d,
    kSight = 0xe65f,
    kRings = 0xe3e2,
    kShare = 0xe80d,
};

inline constexpr std::array kIcons{Icon::kMenu, Icon::kPause, Icon::kPlay,   Icon::kRestart,   Icon::kHome,
                                   Icon::kUndo, Icon::kRedo,  Icon::kCamera, Icon::kTimeline,  Icon::kFullScreen,
                                   Icon::kHelp, Icon::kDown,  Icon::kUp,     Icon::kBack,      Icon::kForward,
                                   Icon::kPlus, Icon::kClose, Icon::kEye,    Icon::kClosedEye, Icon::kFolder,
                                   Icon::kFile, Icon::kSight, Icon::kRings,  Icon::kShare};

void draw_icon(Icon icon, ImVec2 middle, ImU32 color);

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
    double wheel_steps_ = 0;
    double last_frame_ = clock_seconds();
};

}  // namespace buddhabrot
