// Where the viewer keeps things between runs, and what a file chooser lists.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "base/system/storage.hpp"

namespace buddhabrot {

// Empty if the user has no home.
std::filesystem::path bookmarks_folder();
// With ~ for the home folder.
std::string short_path(const std::filesystem::path& path);

// The names of empty files, each of which says that a first-time hint has been given.
inline constexpr std::string_view kSightsHint = "hint-shown";
inline constexpr std::string_view kLessonHint = "lesson-offered";

// The list of recent files and the hints that were given, in a folder that is made when it is first needed.
class UserFiles {
public:
    // With an empty `folder`, nothing is kept.
    explicit UserFiles(std::filesystem::path folder) : folder_(std::move(folder)) { read_recent(); }

    // Newest first.
    const std::vector<std::filesystem::path>& recent() const { return recent_; }
    void add_recent(const std::filesystem::path& path);

    bool has(std::string_view name) const;
    // Never throws: at worst, a hint is given again, or the list serves only this run.
    void write(std::string_view name, std::string_view text = "") const;

private:
    void read_recent();

    std::filesystem::path folder_;
    std::vector<std::filesystem::path> recent_;
};

struct FolderEntry {
    std::string name;
    bool is_folder = false;

    bool operator==(const FolderEntry&) const = default;
};

// Folders, then the files with one of `extensions`, each by name; nothing hidden. Throws if it cannot be read.
std::vector<FolderEntry> list_folder(const std::filesystem::path& folder, std::span<const std::string> extensions);

// What a name typed in `folder` means: it can be absolute, or start with ~.
std::filesystem::path resolve_typed_path(const std::filesystem::path& folder, const std::string& typed);

}  // namespace buddhabrot
