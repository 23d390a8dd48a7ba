// Where the viewer keeps things between runs, and what a file chooser lists.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/system/storage.hpp"

namespace buddhabrot {

// Empty if the user has no home.
std::filesystem::path bookmarks_folder();
// With ~ for the home folder.
std::string short_path(const std::filesystem::path& path);

enum class StateFile { kRecentList, kHintShown, kLessonOffered };

// The list of recent files and the like, in a folder that is made when it is first needed.
class UserFiles {
public:
    // With an empty `folder`, nothing is kept.
    explicit UserFiles(std::filesystem::path folder);

    const std::filesystem::path& folder() const { return folder_; }
    // Newest first.
    const std::vector<std::filesystem::path>& recent() const { return recent_; }
    // Never throws: a list that cannot be stored is no reason to fail.
    void add_recent(const std::filesystem::path& path);

    // The file, if an earlier run has left it.
    std::optional<std::filesystem::path> find(StateFile file) const;
    // Leaves it empty. Never throws: at worst, a hint is given again.
    void mark(StateFile file) const;
    // Where to write it. Makes the folder, and throws if that fails.
    std::filesystem::path prepare(StateFile file) const;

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
