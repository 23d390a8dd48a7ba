#include <array>
#include <cmath>

#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

struct Tab {
    std::string_view name;
    std::string_view help;
    void (*draw)(const Workspace&, Scene&);
};

constexpr std::array kTabs{
    Tab{"Main", "The mode, the iterations and the light", main_tab},
    Tab{"Colour", "Looks, glow, colours, levels and curves", color_tab},
    Tab{"Layers", "Which orbits each layer plots", layers_tab},
    Tab{"Fractal", "The formula, and the values of c that cast light", fractal_tab},
    Tab{"View", "The picture's shape, coordinates and the four dimensions", view_tab},
};

static_assert(kTabs[kFractalTab].draw == fractal_tab);

void file_menu(const Workspace& workspace) {
    Area opener;
    opener.clicked = icon_button(Icon::kMenu, "Open, save, export and more");
    opener.rect = {ImGui::GetItemRectMin(), ImGui::GetItemRectMax()};
    if (!begin_menu("files", opener, px(288))) return;
    // clang-format off
    constexpr auto kOfDesktop = std::to_array<std::string_view>({
        "Save…", "Export image…", "Export video…", "", "Open…", "Reopen last scene", "Put on the shelf", "",
        "Copy scene", "Paste", "", "Autopilot", "Animate the way here", "", "Hide the panels", "Keys and mouse", "Quit"});
    // A page may have no keys, and the browser has many of them.
    constexpr auto kOfPage = std::to_array<std::string_view>({
        "Share", "Export image…", "Save…", "Save checkpoint…", "", "Open…", "Reopen last scene", "Put on the shelf", "Copy scene", "Paste", "",
        "Restart", "Trace the light here", "Autopilot", "Animate the way here", "", "Hide the panels", "How it works"});
    // clang-format on
    for (const std::string_view name : kIsWebBuild ? std::span<const std::string_view>(kOfPage) : kOfDesktop) {
        if (name.empty()) {
            menu_rule();
        } else {
            command_item(workspace, name);
        }
    }
    const std::vector<std::filesystem::path>& recent = workspace.session.user_files.recent();
    if (!recent.empty()) {
        menu_rule();
        text_row("Recent files", kMutedColor);
    }
    for (const std::filesystem::path& path : recent) {
        const IdScope scope(path.string());
        if (menu_item(path.filename().string(), "", short_path(path))) open(workspace.session, path.string());
    }
    end_menu();
}

void toolbar(const Workspace& workspace) {
    struct Tool {
        std::string_view command;
        Icon icon;
        bool lit = false;
    };
    const bool paused = workspace.session.live.paused();
    std::vector tools{
        Tool{"Pause or go on", paused ? Icon::kPlay : Icon::kPause, paused},
        kIsWebBuild ? Tool{"Share", Icon::kShare} : Tool{"Restart", Icon::kRestart},
        Tool{"Reset the view", Icon::kHome},
        Tool{"Undo", Icon::kUndo},
        Tool{"Redo", Icon::kRedo},
        Tool{"Screenshot", Icon::kCamera},
        Tool{"Timeline", Icon::kTimeline, workspace.session.timeline_shown},
        Tool{"Full screen", Icon::kFullScreen, workspace.window.full_screen()},
        Tool{"Keys and mouse", Icon::kHelp},
    };
    if (!workspace.window.can_fill_screen())
        std::erase_if(tools, [](const Tool& tool) { return tool.icon == Icon::kFullScreen; });
    const float width = shared_width(static_cast<int>(tools.size()));
    for (const Tool& tool : tools) {
        if (&tool != tools.data()) ImGui::SameLine();
        command_button(workspace, tool.command, tool.icon, width, tool.lit);
    }
}

void tab_bar(int& chosen) {
    const float width = std::floor(ImGui::GetContentRegionAvail().x / kTabs.size());
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int index = 0; index < std::ssize(kTabs); ++index) {
        if (index > 0) ImGui::SameLine(0, 0);
        const Tab& tab = kTabs[index];
        const Area self = area(tab.name, index + 1 < std::ssize(kTabs) ? width : 0, px(row_height() + 4),
                               index == chosen ? "Click again to fold the panel" : tab.help);
        if (self.clicked) chosen = index == chosen ? -1 : index;
        const Rect& rect = self.rect;
        draw_text(rect, tab.name, index == chosen || self.hovered ? kTextColor : kMutedColor, Align::kMiddle);
        if (chosen >= 0) list->AddRectFilled({rect.min.x, rect.max.y - px(1)}, rect.max, kLineColor);
        if (index == chosen) list->AddRectFilled({rect.min.x, rect.max.y - px(2)}, rect.max, kAccentColor);
    }
}

}  // namespace

Rect sidebar(const Workspace& workspace, const Rect& room, SidebarStyle style) {
    Session& session = workspace.session;
    const bool rises = style == SidebarStyle::kRising;
    if (rises) {
        ImGui::PushStyleVar(ImGuiStyleVar_WindowRounding, 0);
        ImGui::PushStyleVar(ImGuiStyleVar_WindowPadding, {px(10), px(6)});
        ImGui::SetNextWindowBgAlpha(1);
    }
    // In a narrow window, it must not cover the Cancel button of an export.
    begin_panel("sidebar", {room.min.x, rises ? room.max.y : room.min.y}, {0, rises ? 1.0F : 0.0F}, room.width(),
                room.height(), ImGuiWindowFlags_NoBringToFrontOnFocus);
    const float padding = ImGui::GetStyle().WindowPadding.y;
    if (rises) ImGui::PopStyleVar(2);
    file_menu(workspace);
    ImGui::SameLine();
    preset_menu(workspace, ImGui::GetContentRegionAvail().x - 2 * px(row_height() + kGap));
    ImGui::SameLine();
    command_button(workspace, "Next sight", Icon::kSight);
    ImGui::SameLine();
    command_button(workspace, "Mark the sights", Icon::kRings, 0, session.tour.marks_shown());
    ImGui::Dummy({0, 0});
    toolbar(workspace);
    tab_bar(workspace.panels.tab);
    if (workspace.panels.tab >= 0) {
        const Scene before = session.document.scene();
        Scene scene = before;
        // The tab scrolls by itself, and is as high as it was in the frame before.
        float& height = workspace.panels.tab_height;
        const float left = room.height() - ImGui::GetCursorPosY() - padding;
        ImGui::BeginChild(workspace.panels.tab + 1,
                          {0, std::max(rises ? left : std::min(height, left), px(row_height()))});
        kTabs[workspace.panels.tab].draw(workspace, scene);
        height = ImGui::GetCursorPosY() - px(kGap);
        ImGui::EndChild();
        if (scene != before) {
            session.timeline.stop();
            session.notices.attempt([&] { session.document.adjust(scene); });
        }
    }
    const Rect place{ImGui::GetWindowPos(),
                     shifted(ImGui::GetWindowPos(), ImGui::GetWindowWidth(), ImGui::GetWindowHeight())};
    ImGui::End();
    return place;
}

}  // namespace buddhabrot
