// The controls that panels are made of. Each takes the help for its tooltip, and returns whether it was used. A width
// of 0 is the rest of the line, and a negative one leaves so much of it. Text is drawn as it is: none of it is a format
// or an ImGui label.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "scene/settings.hpp"
#include "viewer/ui/gui.hpp"

namespace buddhabrot {

// The values along a slider. They are round ones, so that dragging can land on 2 or on 5000.
struct SliderScale {
    double least = 0;
    double most = 1;
    bool logarithmic = false;       // with `least` 0, the rest of the slider starts at `step`
    double step = 0.01;             // the finest
    bool ends_in_no_limit = false;  // `most` is shown as that

    // From 0 at the left end to 1 at the right.
    double share_of(double value) const {
        if (!logarithmic) return std::clamp((value - least) / (most - least), 0.0, 1.0);
        return value <= first() ? 0 : std::min(std::log(value / first()) / std::log(most / first()), 1.0);
    }

    double value_at(double share) const {
        if (share <= 0) return least;
        const double value = logarithmic ? first() * std::pow(most / first(), share) : std::lerp(least, most, share);
        const double unit = logarithmic ? std::max(step, std::pow(10, std::floor(std::log10(value)) - 1)) : step;
        // Dividing by 100 gives the double nearest to a decimal; multiplying by 0.01 may not.
        const double steps = std::round(value / unit);
        return std::clamp(unit < 1 ? steps / std::round(1 / unit) : steps * unit, least, most) + 0.0;
    }

private:
    double first() const { return least > 0 ? least : step / 2; }
};

// Tells the controls that are made while it lives from others of the same name.
struct IdScope {
    explicit IdScope(std::string_view id) { ImGui::PushID(id.data(), id.data() + id.size()); }
    explicit IdScope(int id) { ImGui::PushID(id); }
    IdScope(const IdScope&) = delete;
    IdScope& operator=(const IdScope&) = delete;
    ~IdScope() { ImGui::PopID(); }
};

// What the mouse does to an area that a control draws for itself.
struct Area {
    Rect rect;
    bool hovered = false;
    bool held = false;
    bool pressed = false;  // in this frame
    bool clicked = false;  // released over it
};
Area area(std::string_view id, float width, float height, std::string_view help);
// An area one row high, with a field's background.
Area field(std::string_view id, float width, std::string_view help);

// As wide as ImGui was told. Returns whether the text has changed.
bool text_field(std::string& text, ImGuiInputTextFlags flags = ImGuiInputTextFlags_None);

enum class Align { kLeft, kMiddle, kRight };
// One line, inset and centred in the rectangle's height. If it does not fit, it ends in an ellipsis.
void draw_text(const Rect& rect, std::string_view text, ImU32 color, Align align = Align::kLeft);
// The same, as a row of a panel.
void text_row(std::string_view text, ImU32 color, float width = 0, std::string_view help = "",
              Align align = Align::kLeft);
float text_width(std::string_view text);
// The width of each of `count` controls that share the rest of the line.
float shared_width(int count);
// The width that leaves room for an icon button.
float width_before_icon();

// For the last control, once the mouse has rested on it.
void tooltip(std::string_view help);
void heading(std::string_view text);
void paragraph(std::string_view text, ImU32 color = kMutedColor);

enum class Emphasis { kPlain, kStrong, kDisabled };
bool button(std::string_view label, std::string_view help, float width = 0, Emphasis emphasis = Emphasis::kPlain,
            float height = px(row_height()));
bool icon_button(Icon icon, std::string_view help, Emphasis emphasis = Emphasis::kPlain, float width = 0);
bool toggle(std::string_view label, bool& on, std::string_view help, float width = 0);
bool color_chip(Color& color, std::string_view help);

struct Option {
    std::string label;
    std::string help{};
};
// Side by side. `chosen` can be -1.
bool segments(std::span<const Option> options, int& chosen);
// In a menu.
bool choice(std::string_view label, std::span<const Option> options, int& chosen, std::string_view help,
            float width = 0);

// A field that shows `value`, and opens the menu `label`.
Area menu_field(std::string_view label, std::string_view value, std::string_view help, float width = 0);
// Opens when `opener` is clicked. If this returns true, add items and call end_menu().
bool begin_menu(std::string_view id, const Area& opener, float width);
bool menu_item(std::string_view label, std::string_view detail, std::string_view help,
               Emphasis emphasis = Emphasis::kPlain);
void menu_rule();
void end_menu();

// A panel of a fixed width, as high as its contents and at most `most_height`. `pivot` is the point of it that lies at
// `position`, from (0, 0) to (1, 1). Always call ImGui::End().
void begin_panel(const char* id, ImVec2 position, ImVec2 pivot, float width, float most_height,
                 ImGuiWindowFlags flags = ImGuiWindowFlags_None);
// Returns whether its cross was clicked.
bool title_row(std::string_view title, ImFont* font = nullptr);
// In the middle of the window. Returns false once the user closes it. Always call ImGui::End().
bool begin_dialog(std::string_view title, float width);

// Controls for numbers. A click on a number lets the user type it.

// A typed value can lie beyond the scale.
bool slider(std::string_view label, double& value, const SliderScale& scale, std::string_view help, float width = 0,
            std::string_view unit = "");
// Shows so many digits, and edits them all.
bool number_field(std::string_view label, double& value, std::string_view help, float width = 0, int digits = 6);

// The same for a scene's settings, whose table gives the help and the limits. They refuse a value beyond those.
struct SettingOf {
    Scene& scene;
    std::string_view key;
    int layer = 0;
};
bool setting_slider(std::string_view label, const SettingOf& of, std::optional<SliderScale> scale = std::nullopt,
                    std::string_view unit = "");
// And stays on the line. There is none unless the layers are mixed.
void layer_chip(Scene& scene, int layer);
bool setting_choice(std::string_view label, const SettingOf& of);
bool setting_toggle(std::string_view label, const SettingOf& of, float width = 0);

}  // namespace buddhabrot
