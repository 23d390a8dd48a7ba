#include "viewer/ui/file_chooser.hpp"

#include <imgui.h>
#include <imgui_stdlib.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "base/files.hpp"
#include "viewer/ui/widgets.hpp"

namespace buddhabrot {

namespace fs = std::filesystem;

FileChooser::FileChooser(FileRequest request, const fs::path& folder, TaskQueue& queue)
    : request_(std::move(request)), folder_(folder), name_(request_.question.new_name.value_or("")), system_(queue) {
    enter(folder);
    const char* const wanted = std::getenv("BUDDHABROT_FILE_DIALOG");
    if ((wanted != nullptr && std::string_view(wanted) == "own") || !has_file_dialog()) return;
    system_.start([question = request_.question, start = folder_](
                      const std::atomic<bool>& cancelled) { return ask_for_file(question, start, cancelled); },
                  [this](const std::optional<fs::path>& answer) { receive(answer); },
                  [this](const std::exception& error) { problem_ = error.what(); });
}

void FileChooser::receive(const std::optional<fs::path>& answer) {
    if (answer) {
        to_replace_ = *answer;
        enter(to_replace_.parent_path());
        name_ = to_replace_.string();
    }
    is_done_ = !answer || submit();
}

void FileChooser::enter(const fs::path& folder) {
    try {
        entries_ = list_folder(folder, request_.question.extensions);
        folder_ = fs::absolute(folder).lexically_normal();
        if (!folder_.has_filename()) folder_ = folder_.parent_path();
        problem_.clear();
    } catch (const fs::filesystem_error& error) {
        problem_ = short_path(folder) + ": " + error.code().message();
    }
    wants_keyboard_ = true;
}

void FileChooser::draw_places() {
    if (icon_button(Icon::kUp, "The folder above")) enter(folder_.parent_path());
    ImGui::SameLine();
    if (icon_button(Icon::kHome, "Your home folder")) enter(home_folder());
    ImGui::SameLine();
    if (icon_button(Icon::kCamera, "Your pictures folder")) enter(pictures_folder());
    ImGui::SameLine();
    if (icon_button(Icon::kFolder, "The folder that the viewer was started in")) enter(".");
    ImGui::SameLine();
    draw_text(area("folder", 0, px(row_height()), folder_.string()).rect, short_path(folder_), kLabelColor);
}

// Returns whether a file was double-clicked.
bool FileChooser::draw_entries() {
    const float height = std::clamp(ImGui::GetIO().DisplaySize.y - px(200), px(52), px(320));
    ImGui::PushStyleColor(ImGuiCol_ChildBg, IM_COL32(0, 0, 0, 70));
    ImGui::PushStyleVar(ImGuiStyleVar_ItemSpacing, {0, 0});
    // Each folder gets its own place to scroll to.
    ImGui::BeginChild(static_cast<ImGuiID>(fs::hash_value(folder_)), {0, height});
    std::optional<FolderEntry> picked;
    ImGuiListClipper clipper;
    clipper.Begin(static_cast<int>(entries_.size()), px(row_height()));
    while (clipper.Step()) {
        for (int index = clipper.DisplayStart; index < clipper.DisplayEnd; ++index) {
            const FolderEntry& entry = entries_[index];
            const Area row = area(std::to_string(index), 0, px(row_height()), "");
            const ImU32 background = entry.name == name_ ? kAccentFillColor : row.hovered ? kFieldColor : 0;
            ImGui::GetWindowDrawList()->AddRectFilled(row.rect.min, row.rect.max, background, px(kRounding));
            draw_icon(entry.is_folder ? Icon::kFolder : Icon::kFile, shifted(row.rect.min, px(17), px(13)),
                      entry.is_folder ? kAccentColor : kMutedColor);
            draw_text({shifted(row.rect.min, px(25), 0), row.rect.max}, entry.name, kTextColor);
            if (row.pressed) picked = entry;
        }
    }
    if (entries_.empty())
        draw_text(area("none", 0, height - 1, "").rect, "Nothing of this kind here", kMutedColor, Align::kMiddle);
    ImGui::EndChild();
    ImGui::PopStyleVar();
    ImGui::PopStyleColor();

    if (!picked) return false;
    const bool twice = ImGui::IsMouseDoubleClicked(ImGuiMouseButton_Left);
    // One click enters a folder, so the second of a double click must not act on what then lies under it.
    if (twice) return !picked->is_folder && picked->name == name_;
    if (picked->is_folder) {
        enter(folder_ / picked->name);
    } else {
        name_ = picked->name;
        wants_keyboard_ = true;
    }
    return false;
}

// Returns whether the file was accepted.
bool FileChooser::submit() {
    wants_keyboard_ = true;
    if (name_.empty()) return false;
    fs::path path = resolve_typed_path(folder_, name_);
    std::error_code ignored;
    if (fs::is_directory(path, ignored)) {
        enter(path);
        name_ = request_.question.new_name.value_or("");
        return false;
    }
    if (request_.question.new_name && std::ranges::count(request_.question.extensions, extension_of(path)) == 0) {
        path += request_.question.extensions.front();
    }
    const bool exists = fs::exists(path, ignored);
    if (!request_.question.new_name && !exists) {
        problem_ = "There is no " + short_path(path);
        return false;
    }
    if (request_.question.new_name && exists && std::exchange(to_replace_, path) != path) {
        problem_ = path.filename().string() + " is already there. Replace it?";
        return false;
    }
    try {
        request_.accept(path);
        return true;
    } catch (const std::exception& error) {
        problem_ = error.what();
        return false;
    }
}

bool FileChooser::draw() {
    if (is_done_) return false;
    if (waits_for_system()) {
        const bool open = begin_dialog(request_.question.title, px(420));
        paragraph("Choose the file in the other window.");
        ImGui::End();
        return open;
    }
    bool open = begin_dialog(request_.question.title, px(560));
    draw_places();
    const std::string name_before = name_;
    bool submitted = draw_entries();

    const float button_width = px(88);
    if (wants_keyboard_ && !ImGui::IsMouseDown(ImGuiMouseButton_Left) && !ImGui::IsWindowAppearing()) {
        wants_keyboard_ = false;
        ImGui::SetKeyboardFocusHere();
        widget_memory().frames_to_focus = 3;
    } else if (ImGui::IsWindowAppearing()) {
        widget_memory().frames_to_focus = 3;
    }
    ImGui::SetNextItemWidth(ImGui::GetContentRegionAvail().x - button_width - px(kGap));
    submitted |= ImGui::InputTextWithHint("##name", "A name or a path", &name_,
                                          ImGuiInputTextFlags_EnterReturnsTrue | ImGuiInputTextFlags_AutoSelectAll);
    tooltip("A name in this folder, or a whole path. Enter takes it.");
    if (name_ != name_before) {
        to_replace_.clear();
        problem_.clear();
    }
    ImGui::SameLine();
    const char* verb = !request_.question.new_name ? "Open" : to_replace_.empty() ? "Save" : "Replace";
    submitted |= button(verb, "Takes the file that is named here (Enter)", 0, Emphasis::kStrong);
    if (!problem_.empty()) paragraph(problem_, kErrorColor);
    ImGui::End();
    if (open && submitted) open = !submit();
    return open;
}

}  // namespace buddhabrot
