#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "viewer/state/user_files.hpp"

namespace buddhabrot {

struct FileRequest {
    std::string title;
    std::vector<std::string> extensions;  // the first is added to a new name that has none of them
    std::optional<std::string> new_name;  // to suggest; unset to pick a file that exists
    // If it throws, the chooser stays open and shows why.
    std::function<void(const std::filesystem::path&)> accept;
};

class FileChooser {
public:
    FileChooser(FileRequest request, const std::filesystem::path& folder);

    // Returns false once it is done.
    bool draw();
    const std::filesystem::path& folder() const { return folder_; }

private:
    void enter(const std::filesystem::path& folder);
    void draw_places();
    bool draw_entries();
    bool submit();

    FileRequest request_;
    std::filesystem::path folder_;
    std::vector<FolderEntry> entries_;
    std::string name_;
    std::string problem_;
    std::filesystem::path to_replace_;  // the user has been warned of this
    bool wants_keyboard_ = true;
};

}  // namespace buddhabrot
