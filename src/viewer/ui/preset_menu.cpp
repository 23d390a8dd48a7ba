#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/files.hpp"
#include "base/text.hpp"
#include "scene/presets.hpp"
#include "viewer/state/navigation.hpp"
#include "viewer/state/readout.hpp"
#include "viewer/ui/commands.hpp"
#include "viewer/ui/widgets.hpp"
#include "viewer/ui/workspace.hpp"

namespace buddhabrot {
namespace {

constexpr float kThumbnailWidth = 190;
constexpr float kThumbnailGap = 8;

// Lays thumbnails out in rows that fill the menu.
class ThumbnailGrid {
public:
    ThumbnailGrid()
        : columns_(std::max(2, static_cast<int>(ImGui::GetContentRegionAvail().x / px(kThumbnailWidth)))),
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
        const float picture_height = std::round(width_ * 0.625F);
        const float size = std::round(0.86F * ImGui::GetFontSize());
        const char* const end = line.data() + line.size();
        const float lines = ImGui::GetFont()->CalcTextSizeA(size, FLT_MAX, width_ - px(2), line.data(), end).y;
        const Area self = area(name, width_, picture_height + lines + px(34), "");
        if (!ImGui::IsItemVisible()) return self;
        ImDrawList& list = *ImGui::GetWindowDrawList();
        const Rect frame{self.rect.min, {self.rect.max.x, self.rect.min.y + picture_height}};
        // All of it, whatever its shape.
        const Texture& texture = picture();
        const Size room{static_cast<int>(frame.width()), static_cast<int>(frame.height())};
        const Size whole = texture.size().pixels() > 0 ? fitted_into(texture.size(), room) : room;
        const ImVec2 spare{std::round(static_cast<float>(room.width - whole.width) / 2),
                           std::round(static_cast<float>(room.height - whole.height) / 2)};
        list.AddRectFilled(frame.min, frame.max, kFieldColor, px(kRounding));
        draw_picture(list, texture, {shifted(frame.min, spare.x, spare.y), shifted(frame.max, -spare.x, -spare.y)});
        if (is_current || self.hovered)
            list.AddRect(frame.min, frame.max, is_current ? kAccentColor : kLabelColor, px(kRounding), 0, px(1.5F));
        draw_text({{frame.min.x - px(kInset - 2), frame.max.y + px(3)}, shifted(frame.max, px(kInset), px(21))}, name,
                  is_current ? kAccentColor : kTextColor);
        list.AddText(ImGui::GetFont(), size, {frame.min.x + px(2), frame.max.y + px(22)}, kMutedColor, line.data(), end,
                     width_ - px(2));
        return self;
    }

private:
    int columns_;
    float width_;
    int count_ = 0;
};

std::string age_text(double seconds) {
    if (seconds < 90) return "Just now";
    if (seconds < 90 * 60) return fmt::format("{:.0f} min ago", seconds / 60);
    return seconds < 48 * 3600 ? fmt::format("{:.0f} h ago", seconds / 3600)
                               : fmt::format("{:.0f} days ago", seconds / 86'400);
}

// Bookmarks and long renders, newest first. A render that a bookmark would bring back is not shown again, nor is a
// long look at the default picture.
std::vector<const KeptWork*> shelf_of(const Session& session) {
    static const Scene usual = preset_scene(kDefaultPreset);
    std::vector<const KeptWork*> shelf;
    for (const KeptWork& bookmark : session.bookmarks.list()) shelf.push_back(&bookmark);
    for (const KeptWork& render : session.autosave.history()) {
        Subject subject = render.header.scene.subject;
        if (std::ranges::any_of(shelf, [&](const KeptWork* work) { return work->header.scene.subject == subject; }))
            continue;
        subject.size = usual.subject.size;
        if (Scene{subject, render.header.scene.look} != usual) shelf.push_back(&render);
    }
    std::ranges::stable_sort(shelf, {}, &KeptWork::age);
    return shelf;
}

std::string caption_of(const KeptWork& work, const Session& session, bool is_named) {
    const Scene& scene = work.header.scene;
    std::string text = (is_named ? subject_text(scene) + "\n" : "") + age_text(work.age);
    if (const KeptWork* render = best_render_of(scene.subject, session.autosave.history()))
        text += fmt::format(", with {} of samples", duration_text(render->header.estimate.seconds));
    std::error_code ignored;
    return exists(work.companion(kAnimationEnding), ignored) ? text + ", animated" : text;
}

void shelf_thumbnails(const Workspace& workspace) {
    Session& session = workspace.session;
    const std::vector<const KeptWork*> shelf = shelf_of(session);
    if (shelf.empty())
        paragraph(fmt::format("What you save, export or {} appears here.",
                              kIsWebBuild ? "put on the shelf" : "leave to render for a minute"));
    ThumbnailGrid grid;
    std::optional<std::filesystem::path> removed;
    for (const KeptWork* work : shelf) {
        const bool is_bookmark = extension_of(work->path) == ".png";
        const std::string name = is_bookmark ? bookmark_name(work->path) : "";
        const auto picture = [&]() -> const Texture& {
            return workspace.panels.thumbnails.of_file(work->companion(".png"));
        };
        const IdScope scope(work->path.string());
        const Area self = grid.thumbnail(name.empty() ? subject_text(work->header.scene) : name,
                                         caption_of(*work, session, !name.empty()),
                                         work->header.scene == session.document.scene(), picture);
        const Rect cross{{self.rect.max.x - px(row_height()), self.rect.min.y},
                         {self.rect.max.x, self.rect.min.y + px(row_height())}};
        const bool is_on_cross = is_bookmark && ImGui::IsMouseHoveringRect(cross.min, cross.max);
        if ((self.hovered || widget_memory().is_touch) && is_bookmark) {
            ImGui::GetWindowDrawList()->AddCircleFilled(cross.middle(), px(10), kPopupColor);
            draw_icon(Icon::kClose, cross.middle(), is_on_cross ? kErrorColor : kLabelColor);
        }
        if (self.clicked && is_on_cross) {
            removed = work->path;
        } else if (self.clicked) {
            open(session, work->path.string());
            ImGui::CloseCurrentPopup();
        }
    }
    if (removed && session.notices.attempt([&] { session.bookmarks.remove(*removed); }))
        session.notices.tell(kIsWebBuild ? "It is off the shelf"
                                         : "It is now in " + short_path(removed->parent_path() / "removed"));
}

void preset_thumbnails(const Workspace& workspace) {
    ThumbnailGrid grid;
    std::string_view group;
    for (const Preset& preset : presets()) {
        if (!preset.is_in_menu()) continue;
        if (std::exchange(group, preset.group) != preset.group) grid.begin_group(group);
        const bool is_current = preset.name == workspace.session.document.title();
        const auto picture = [&]() -> const Texture& { return workspace.panels.thumbnails.of_preset(preset.name); };
        if (grid.thumbnail(preset.name, preset.description, is_current, picture).clicked) {
            open(workspace.session, std::string(preset.name));
            ImGui::CloseCurrentPopup();
        }
        if (is_current && ImGui::IsWindowAppearing() && group != presets().front().group) ImGui::SetScrollHereY();
    }
}

}  // namespace

void preset_menu(const Workspace& workspace, float width) {
    Session& session = workspace.session;
    const Area opener =
        menu_field("Scene", session.document.title() + (session.document.edited() ? ", edited" : ""),
                   "The presets and your own work. Page Up and Page Down step through the presets.", width);
    if (opener.clicked) {
        session.bookmarks.refresh();
        session.autosave.refresh_history();
    }
    if (!begin_menu("presets", opener, px(5 * kThumbnailWidth + 50))) return;
    int& collection = workspace.panels.collection;
    segments(std::array{Option{"Presets"}, Option{"Your work"}}, collection);
    ImGui::Dummy({0, px(kThumbnailGap)});
    collection == 0 ? preset_thumbnails(workspace) : shelf_thumbnails(workspace);
    end_menu();
}

}  // namespace buddhabrot
