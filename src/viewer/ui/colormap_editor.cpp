#include <algorithm>
#include <cmath>

#include "tone/colormap.hpp"
#include "viewer/ui/number_widgets.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr int kSwatchColors = 49;
constexpr int kStopsOfCopy = 6;

Color color_of(const glm::vec3& rgb) {
    const auto in_8_bits = [](float part) { return std::round(part * 255.0) / 255; };
    return {in_8_bits(rgb.x), in_8_bits(rgb.y), in_8_bits(rgb.z)};
}

void draw_swatch(const Rect& rect, std::string_view name, const Look& look) {
    const std::vector<glm::vec3> colors = colormap_colors(name, look, kSwatchColors);
    const auto x = [&](int index) { return std::round(rect.x_at(static_cast<double>(index) / (kSwatchColors - 1))); };
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int index = 0; index + 1 < kSwatchColors; ++index) {
        const ImU32 left = to_im_color(color_of(colors[index]));
        const ImU32 right = to_im_color(color_of(colors[index + 1]));
        list->AddRectFilledMultiColor({x(index), rect.min.y}, {x(index + 1), rect.max.y}, left, right, right, left);
    }
    list->AddRect(rect.min, rect.max, kLineColor);
}

Rect swatch_in(const Rect& row, float right_inset) {
    return {{row.min.x + px(112), row.min.y + px(6)}, {row.max.x - right_inset, row.max.y - px(6)}};
}

void copy_into_gradient(Look& look) {
    const std::vector<glm::vec3> colors = colormap_colors(look.colormap, look, kStopsOfCopy);
    look.gradient.clear();
    for (int stop = 0; stop < kStopsOfCopy; ++stop) {
        look.gradient.push_back({static_cast<double>(stop) / (kStopsOfCopy - 1), color_of(colors[stop])});
    }
    look.colormap = kGradientName;
    look.reversed = false;
}

// Picks the stop at a place on the bar, or else makes one there.
int stop_at(Look& look, double position, double reach) {
    const auto distance = [position](const GradientStop& stop) { return std::abs(stop.position - position); };
    const auto nearest = std::ranges::min_element(look.gradient, {}, distance);
    if (distance(*nearest) < reach || std::ssize(look.gradient) >= setting("look.gradient").shape.most_rows) {
        return static_cast<int>(nearest - look.gradient.begin());
    }
    Look forward = look;
    forward.reversed = false;
    const glm::vec3 color = colormap_colors(kGradientName, forward, 101)[std::lround(position * 100)];
    look.gradient.push_back({position, color_of(color)});
    return static_cast<int>(look.gradient.size()) - 1;
}

void gradient_bar(Look& look, int& selected) {
    const Area self = area("gradient", 0, px(40), "Click the bar to add a stop, and drag a stop to move it.");
    const Rect bar{shifted(self.rect.min, px(7), px(2)), shifted(self.rect.max, -px(7), -px(16))};
    const auto flipped = [&](double share) { return look.reversed ? 1 - share : share; };
    const double position =
        std::round(flipped(std::clamp(bar.share_at(ImGui::GetIO().MousePos.x), 0.0, 1.0)) * 100) / 100;
    if (self.pressed) selected = stop_at(look, position, px(8) / bar.width());
    if (self.held && ImGui::IsMouseDragging(ImGuiMouseButton_Left, px(2))) look.gradient[selected].position = position;

    draw_swatch(bar, kGradientName, look);
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int index = 0; index < std::ssize(look.gradient); ++index) {
        // The stops of a palette would hide each other.
        if (look.gradient.size() > 32 && index != selected) continue;
        const GradientStop& stop = look.gradient[index];
        const ImVec2 middle{bar.x_at(flipped(stop.position)), bar.max.y + px(8)};
        list->AddCircleFilled(middle, px(index == selected ? 7 : 6), index == selected ? kTextColor : kMutedColor);
        list->AddCircleFilled(middle, px(5), to_im_color(stop.color));
    }
}

}  // namespace

void colormap_picker(Look& look) {
    const Area opener = field("colormap", 0, setting("look.colormap").help);
    draw_text(opener.rect, look.colormap, kTextColor);
    draw_swatch(swatch_in(opener.rect, px(26)), look.colormap, look);
    draw_icon(Icon::kDown, {opener.rect.max.x - px(13), opener.rect.middle().y}, kMutedColor);
    if (begin_menu("colormap", opener, opener.rect.width())) {
        for (const std::string_view name : kColormapNames) {
            const std::string_view help = name == kGradientName ? "Your own colours, which the Colour tab edits" : "";
            if (menu_item(name, "", help, name == look.colormap ? Emphasis::kStrong : Emphasis::kPlain))
                look.colormap = name;
            draw_swatch(swatch_in({ImGui::GetItemRectMin(), ImGui::GetItemRectMax()}, px(6)), name, look);
        }
        end_menu();
    }
    toggle("Reversed", look.reversed, setting("look.reversed").help);
}

void gradient_editor(Look& look, int& selected_stop) {
    if (look.colormap != kGradientName) {
        if (button("Edit as a gradient", "Makes a copy of this colormap whose colours you can change"))
            copy_into_gradient(look);
        return;
    }
    selected_stop = std::min(selected_stop, static_cast<int>(look.gradient.size()) - 1);
    gradient_bar(look, selected_stop);
    GradientStop& stop = look.gradient[selected_stop];
    color_chip(stop.color, "The colour of the selected stop");
    ImGui::SameLine();
    slider("Position", stop.position, {}, "Where the selected stop lies, from dark to bright.",
           ImGui::GetContentRegionAvail().x - px(kRowHeight + kGap));
    ImGui::SameLine();
    if (icon_button(Icon::kClose, "Removes the selected stop",
                    look.gradient.size() > 2 ? Emphasis::kPlain : Emphasis::kDisabled)) {
        look.gradient.erase(look.gradient.begin() + selected_stop);
    }
}

}  // namespace buddhabrot
