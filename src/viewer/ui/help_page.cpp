#include <array>

#include "viewer/ui/commands.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr float kColumnWidth = 270;

void help_row(std::string_view action, std::string_view keys, float width) {
    const ImVec2 corner = ImGui::GetCursorScreenPos();
    ImGui::Dummy({width, px(19)});
    const Rect row{shifted(corner, -px(kInset), 0), shifted(corner, width + px(kInset), px(19))};
    draw_text(row, action.substr(0, action.find("…")), kTextColor);
    draw_text(row, keys, kAccentColor, Align::kRight);
}

void help_group(std::string_view group, float width) {
    if (group.empty()) return;
    heading(group);
    if (group == "Mouse") {
        for (const auto& [action, keys] : kGestures) help_row(action, keys, width);
    }
    for (const Command& command : commands()) {
        if (command.group == group) help_row(command.name, shortcut_text(command), width);
    }
}

}  // namespace

bool help_page() {
    constexpr std::array<std::array<std::string_view, 3>, 3> kColumns{
        {{"Mouse", "View", "Guide"}, {"Picture", "Window"}, {"Files", "Animation"}}};
    const float gap = px(36);
    const float wide = 3 * px(kColumnWidth) + 2 * gap + px(32);
    const bool side_by_side = ImGui::GetIO().DisplaySize.x > wide + px(16);
    const bool open = begin_dialog("Keys and mouse", side_by_side ? wide : px(kColumnWidth + 70));
    const float width =
        side_by_side ? (ImGui::GetContentRegionAvail().x - 2 * gap) / 3 : ImGui::GetContentRegionAvail().x;
    for (const auto& groups : kColumns) {
        if (side_by_side && &groups != kColumns.data()) ImGui::SameLine(0, gap);
        ImGui::BeginGroup();
        for (const std::string_view group : groups) help_group(group, width);
        ImGui::EndGroup();
    }
    ImGui::End();
    return open;
}

}  // namespace buddhabrot
