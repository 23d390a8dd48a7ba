#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "animation/animation_file.hpp"
#include "base/files.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

void animation_menu(const Workspace& workspace, float width) {
    Session& session = workspace.session;
    const Area opener = menu_field("Animation", "", "Open, save and export animations", width);
    if (!begin_menu("animation", opener, px(270))) return;
    const bool is_empty = session.timeline.animation().keyframes.empty();
    const Emphasis needs_keyframes = is_empty ? Emphasis::kDisabled : Emphasis::kPlain;
    for (const ShippedAnimation& shipped : shipped_animations()) {
        if (menu_item(shipped.name, "example", shipped.description)) {
            session.notices.attempt([&] { show_animation(session, load_animation(shipped.name), true); });
        }
    }
    menu_rule();
    if (menu_item("Restore keyframes", "",
                  "Goes back to the animation as it was before a keyframe was deleted or replaced",
                  session.timeline.can_restore() ? Emphasis::kPlain : Emphasis::kDisabled)) {
        session.timeline.restore();
    }
    if (menu_item("New", "", "Removes every keyframe", needs_keyframes)) session.timeline.open({});
    if (menu_item("Open…", "", "An animation file")) {
        workspace.choose_file({{"Open an animation", {".toml"}, std::nullopt}, [&session](const auto& path) {
                                   show_animation(session, load_animation(path.string()));
                               }});
    }
    const std::optional<std::filesystem::path> last = session.autosave.last_animation();
    if (last && menu_item("Reopen last animation", "", "The keyframes that were last edited")) {
        session.notices.attempt([&] { show_animation(session, load_animation(last->string())); });
    }
    if (menu_item("Save…", "", "The keyframes, as a file that `buddhabrot animate` can render", needs_keyframes)) {
        workspace.choose_file(
            {{"Save the animation's keyframes", {".toml"}, "animation.toml"}, [&session](const auto& path) {
                 write_file(path, animation_to_toml(shaped_animation(session)));
                 put_on_shelf(session, path);
                 session.user_files.add_recent(path);
                 session.notices.tell("Saved " + short_path(path));
             }});
    }
    if (!kIsWebBuild) command_item(workspace, "Export video…");
    end_menu();
}

template <class Enum>
void enum_choice(std::string_view label, std::initializer_list<Option> options, Enum& value, std::string_view help,
                 float width) {
    auto chosen = static_cast<int>(value);
    if (choice(label, options, chosen, help, width)) value = static_cast<Enum>(chosen);
}

void transport(const Workspace& workspace) {
    Timeline& timeline = workspace.session.timeline;
    command_button(workspace, "Play or stop", timeline.playing() ? Icon::kPause : Icon::kPlay);
    ImGui::SameLine();
    const bool has_two_rows = ImGui::GetContentRegionAvail().x < px(440);
    const float width = has_two_rows ? shared_width(2) : std::min(shared_width(4), px(130));
    if (button("Add keyframe", "Adds the scene as it is now to the animation (K)", width, Emphasis::kStrong)) {
        run_command(workspace, "Add a keyframe");
    }
    ImGui::SameLine();
    const double length = timeline.animation().keyframes.empty() ? 0 : duration(timeline.animation());
    text_row(fmt::format("{:.1f} of {:.1f} s", timeline.playhead(), length), kMutedColor,
             has_two_rows ? 0 : -2 * (width + px(kGap)), "", Align::kMiddle);
    if (!has_two_rows) ImGui::SameLine();
    enum_choice("Loop",
                {{"Off", "Ends at the last keyframe"},
                 {"Wrap", "Goes on from the last keyframe to the first"},
                 {"Bounce", "Plays forwards, then backwards"}},
                timeline.settings().loop, "What follows the last keyframe", has_two_rows ? shared_width(2) : width);
    ImGui::SameLine();
    animation_menu(workspace, 0);
}

void draw_ruler(const Rect& rect, double seconds) {
    double step = 1;
    for (int index = 0; rect.width() * step / seconds < px(44); ++index) step *= index % 3 == 1 ? 2.5 : 2;
    ImDrawList* list = ImGui::GetWindowDrawList();
    for (int tick = 0; tick * step <= seconds; ++tick) {
        const float x = std::round(rect.x_at(tick * step / seconds));
        list->AddRectFilled({x, rect.min.y}, {x + px(1), rect.max.y}, kFieldColor);
        if (x + px(20) < rect.max.x)
            list->AddText({x + px(4), rect.min.y + px(1)}, kMutedColor, fmt::format("{}", tick * step).c_str());
    }
}

void draw_keyframes(const Timeline& timeline, const Rect& rect, double seconds) {
    ImDrawList* list = ImGui::GetWindowDrawList();
    const std::vector<Keyframe>& keyframes = timeline.animation().keyframes;
    const float y = rect.max.y - px(13);
    const auto x = [&](double time) { return std::round(rect.x_at(std::min(time / seconds, 1.0))); };
    list->AddRectFilled({x(0), y - px(1)}, {x(duration(timeline.animation())), y + px(1)}, kAccentFillColor);
    const float playhead = x(timeline.playhead());
    list->AddRectFilled({playhead - px(1), rect.min.y}, {playhead + px(1), rect.max.y}, kWarmColor);
    for (int index = 0; index < std::ssize(keyframes); ++index) {
        const Keyframe& keyframe = keyframes[index];
        const ImVec2 at{x(keyframe.time), y};
        list->AddRectFilled({at.x, y - px(3)}, {x(keyframe.time + keyframe.hold), y + px(3)}, kAccentFillColor);
        list->AddNgonFilled(at, px(7), timeline.selected() == index ? kWarmColor : kAccentColor, 4);
    }
}

void track(const Workspace& workspace) {
    Panels& panels = workspace.panels;
    Timeline& timeline = workspace.session.timeline;
    const std::vector<Keyframe>& keyframes = timeline.animation().keyframes;
    const Area self = area("track", 0, px(44), keyframes.empty() ? "" : "Drag to scrub. Drag a keyframe to move it.");
    ImGui::GetWindowDrawList()->AddRectFilled(self.rect.min, self.rect.max, IM_COL32(0, 0, 0, 110), px(kRounding));
    if (keyframes.empty()) {
        draw_text(self.rect, "Add a keyframe, change the view or any setting, and add another.", kMutedColor,
                  Align::kMiddle);
        return;
    }
    // The scale holds still under a drag.
    if (!self.held) panels.timeline_seconds = std::max(10.0, 1.2 * duration(timeline.animation()));
    const double seconds = panels.timeline_seconds;
    const Rect rect{shifted(self.rect.min, px(10), 0), shifted(self.rect.max, -px(10), 0)};
    const double time = seconds * std::clamp(rect.share_at(ImGui::GetIO().MousePos.x), 0.0, 1.0);

    if (!self.held) panels.dragged_keyframe.reset();
    if (self.pressed) {
        const auto distance = [time](const Keyframe& keyframe) { return std::abs(keyframe.time - time); };
        const auto nearest = std::ranges::min_element(keyframes, {}, distance);
        if (distance(*nearest) < seconds * px(8) / rect.width()) {
            panels.dragged_keyframe = static_cast<int>(nearest - keyframes.begin());
            timeline.select(*panels.dragged_keyframe);
        }
    }
    if (self.held) {
        if (!panels.dragged_keyframe) {
            timeline.scrub(std::round(time * 50) / 50);
        } else if (ImGui::IsMouseDragging(ImGuiMouseButton_Left, px(3))) {
            panels.dragged_keyframe = timeline.move(*panels.dragged_keyframe, std::round(time * 10) / 10);
        }
        show_playhead(workspace.session);
    }
    draw_ruler(rect, seconds);
    draw_keyframes(timeline, rect, seconds);
}

void keyframe_row(Session& session) {
    Timeline& timeline = session.timeline;
    const std::optional<int> selected = timeline.selected();
    if (!selected) {
        const bool any = !timeline.animation().keyframes.empty();
        return text_row(any ? "Click a keyframe to edit it." : "The Animation menu has examples.", kMutedColor, 0, "",
                        Align::kMiddle);
    }
    Keyframe& keyframe = timeline.settings().keyframes[*selected];
    const bool narrow = ImGui::GetContentRegionAvail().x < px(640);
    const float width = narrow ? shared_width(3) : shared_width(6);
    double time = keyframe.time;
    const bool moved = number_field("Time", time, "When the animation arrives here, in seconds.", width);
    ImGui::SameLine();
    if (slider("Hold", keyframe.hold, {0, 5, false, 0.1}, "How long the animation stays here.", width, " s")) {
        keyframe.hold = std::clamp(keyframe.hold, 0.0, 3600.0);
    }
    ImGui::SameLine();
    enum_choice("Ease",
                {{"Smooth", "Starts and ends gently"},
                 {"Linear", "Keeps an even pace"},
                 {"In", "Starts gently"},
                 {"Out", "Ends gently"},
                 {"Spline", "Passes through keyframes without stopping, unless they hold"}},
                keyframe.easing, "The pace of the leg that ends here", width);
    if (!narrow) ImGui::SameLine();
    enum_choice("By", {{"Moving", "Every number moves"}, {"Fading", "The two pictures cross-fade"}},
                keyframe.transition, "How the animation gets here", width);
    ImGui::SameLine();
    if (button("Update", "Replaces this keyframe with the scene as it is now", width)) {
        timeline.update(*selected, session.document.scene());
        session.notices.tell("The keyframe is updated");
    }
    ImGui::SameLine();
    if (button("Delete", "Removes this keyframe")) {
        timeline.remove(*selected);
    } else if (moved) {
        timeline.move(*selected, time);
    }
}

}  // namespace

float timeline_panel(const Workspace& workspace, float left, float bottom) {
    const ImVec2 window = ImGui::GetIO().DisplaySize;
    begin_panel("timeline", {left, bottom}, {0, 1}, window.x - left - px(kMargin), window.y);
    transport(workspace);
    track(workspace);
    keyframe_row(workspace.session);
    const float top = ImGui::GetWindowPos().y;
    ImGui::End();
    return top;
}

}  // namespace buddhabrot
