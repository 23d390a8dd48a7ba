#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "scene/presets.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/panels.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {
namespace {

constexpr float kThumbnailWidth = 190;
constexpr float kThumbnailGap = 8;

// Lays thumbnails out in rows that fill the menu.
class ThumbnailGrid {
public:
    ThumbnailGrid()
        : columns_(std::max(1, static_cast<int>(ImGui::GetContentRegionAvail().x / px(kThumbnailWidth)))),
          width_(std::floor((ImGui::GetContentRegionAvail().x + px(kThumbnailGap)) / static_cast<float>(columns_) -
                            px(kThumbnailGap))) {}

    void begin_group(std::string_view title) {
        const Rect line = area(title, 0, px(30), "").rect;
        ImGui::PushFont(widget_memory().bold);
        draw_text({shifted(line.min, -px(kInset - 2), 0), line.max}, title, kLabelColor);
        ImGui::PopFont();
        count_ = 0;
    }

    // `picture()` is asked for only once the thumbnail is in sight.
    template <class Picture>
    Area thumbnail(std::string_view name, std::string_view line, bool is_current, const Picture& picture) {
        if (count_++ % columns_ != 0) ImGui::SameLine(0, px(kThumbnailGap));
        const float picture_height = std::round(width_ * 0.56F);
        const Area self = area(name, width_, picture_height + px(62), line);
        if (!ImGui::IsItemVisible()) return self;
        ImDrawList& list = *ImGui::GetWindowDrawList();
        const Rect frame{self.rect.min, {self.rect.max.x, self.rect.min.y + picture_height}};
        draw_picture(list, picture(), frame);
        if (is_current || self.hovered)
            list.AddRect(frame.min, frame.max, is_current ? kAccentColor : kLabelColor, px(kRounding), 0, px(1.5F));
        draw_text({{frame.min.x - px(kInset - 2), frame.max.y + px(3)}, shifted(frame.max, px(kInset), px(21))}, name,
                  is_current ? kAccentColor : kTextColor);
        // Two lines of it. The tooltip has the rest.
        const float size = std::round(0.86F * ImGui::GetFontSize());
        const ImVec2 corner{frame.min.x + px(2), frame.max.y + px(22)};
        const ImVec4 clip{corner.x, corner.y, frame.max.x, corner.y + 2 * size};
        list.AddText(ImGui::GetFont(), size, corner, kMutedColor, line.data(), line.data() + line.size(),
                     width_ - px(2), &clip);
        return self;
    }

private:
    int columns_;
    float width_;
    int count_ = 0;
};

void bookmark_thumbnails(const Workspace& workspace, ThumbnailGrid& grid) {
    Session& session = workspace.session;
    if (!session.bookmarks.list().empty()) grid.begin_group("Bookmarks");
    std::optional<std::filesystem::path> removed;
    for (const Bookmark& bookmark : session.bookmarks.list()) {
        ImGui::PushID(bookmark.path.string().c_str());
        const Area self = grid.thumbnail(bookmark.name, bookmark.description, false, [&]() -> const Texture& {
            return workspace.panels.thumbnails.of_file(bookmark.path);
        });
        ImGui::PopID();
        const Rect cross{{self.rect.max.x - px(kRowHeight), self.rect.min.y},
                         {self.rect.max.x, self.rect.min.y + px(kRowHeight)}};
        const bool is_on_cross = ImGui::IsMouseHoveringRect(cross.min, cross.max);
        if (self.hovered) {
            ImGui::GetWindowDrawList()->AddCircleFilled(cross.middle(), px(10), kPopupColor);
            draw_icon(Icon::kClose, cross.middle(), is_on_cross ? kErrorColor : kLabelColor);
        }
        if (self.clicked && is_on_cross) {
            removed = bookmark.path;
        } else if (self.clicked) {
            open(session, bookmark.path.string());
            ImGui::CloseCurrentPopup();
        }
    }
    if (removed && session.notices.attempt([&] { session.bookmarks.remove(*removed); }))
        session.notices.tell("The bookmark is now in " + short_path(removed->parent_path() / "removed"));
}

std::string age_text(double seconds) {
    if (seconds < 90) return "Just now";
    if (seconds < 90 * 60) return fmt::format("{:.0f} min ago", seconds / 60);
    return seconds < 48 * 3600 ? fmt::format("{:.0f} h ago", seconds / 3600)
                               : fmt::format("{:.0f} days ago", seconds / 86'400);
}

void history_thumbnails(const Workspace& workspace, ThumbnailGrid& grid) {
    Session& session = workspace.session;
    const std::vector<KeptWork>& renders = session.autosave.history();
    if (!renders.empty()) grid.begin_group("Your long renders");
    for (const KeptWork& render : renders) {
        const Subject& subject = render.header.scene.subject;
        const std::string name = fmt::format("{} of sampling", duration_text(render.header.estimate.seconds));
        const std::string line = fmt::format("{}, {} × {}\n{}", age_text(render.age), subject.size.width,
                                             subject.size.height, place_text(subject.view));
        const auto picture = [&]() -> const Texture& {
            return workspace.panels.thumbnails.of_file(render.companion(".png"));
        };
        ImGui::PushID(render.path.string().c_str());
        const bool is_clicked =
            grid.thumbnail(name, line, subject == session.document.scene().subject, picture).clicked;
        ImGui::PopID();
        if (!is_clicked) continue;
        open(session, render.path.string());
        ImGui::CloseCurrentPopup();
    }
}

}  // namespace

void preset_menu(const Workspace& workspace, float width) {
    Session& session = workspace.session;
    const Document& document = session.document;
    const Area opener = menu_field(
        "Preset", document.title() + (document.edited() ? ", edited" : ""),
        "Scenes to start from, your long renders and your bookmarks. Page Up and Page Down step through the presets.",
        width);
    if (opener.clicked) {
        session.bookmarks.refresh();
        session.autosave.refresh_history();
    }
    if (!begin_menu("presets", opener, px(5 * kThumbnailWidth + 50))) return;
    ThumbnailGrid grid;
    history_thumbnails(workspace, grid);
    bookmark_thumbnails(workspace, grid);
    std::string_view group;
    for (const Preset& preset : presets()) {
        if (std::exchange(group, preset.group) != preset.group) grid.begin_group(group);
        const bool is_current = preset.name == document.title();
        const auto picture = [&]() -> const Texture& { return workspace.panels.thumbnails.of_preset(preset.name); };
        if (grid.thumbnail(preset.name, preset.description, is_current, picture).clicked) {
            open(session, std::string(preset.name));
            ImGui::CloseCurrentPopup();
        }
        if (is_current && ImGui::IsWindowAppearing() && group != presets().front().group) ImGui::SetScrollHereY();
    }
    end_menu();
}

}  // namespace buddhabrot
