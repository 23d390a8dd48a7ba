#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/system/desktop.hpp"
#include "viewer/state/user_files.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

struct FileRequest {
    FileQuestion question;
    // If it throws, the chooser stays open and shows why.
    std::function<void(const std::filesystem::path&)> accept;
};

// The system's dialog if there is one, and else our own, which also takes over if that fails.
class FileChooser {
public:
    FileChooser(FileRequest request, const std::filesystem::path& folder, TaskQueue& queue);

    // Returns false once it is done.
    bool draw();
    const std::filesystem::path& folder() const { return folder_; }
    bool waits_for_system() const { return system_.busy(); }

private:
    void receive(const std::optional<std::filesystem::path>& answer);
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
    bool is_done_ = false;
    Tasks system_;
};

}  // namespace buddhabrot
