// What a program with a window needs of the desktop, beyond what GLFW gives.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace buddhabrot {

// Closes a console that was opened only for this process, as after a double click.
void leave_own_console();

// In a message box, unless standard error goes where someone will read it.
void show_failure_if_unread(const std::string& message);

// For when a library would end the process with no unwinding, as Xlib does when its server goes. The process ends with
// status 1 after the call. An empty function removes the handler.
void on_display_lost(std::function<void()> before_exit);

struct FileQuestion {
    std::string title;
    std::vector<std::string> extensions;  // with their dots; the first is added to a new name that has none of them
    std::optional<std::string> new_name;  // to suggest; unset to pick a file that exists
};

// Waits for the system's dialog, which asks before a file is replaced. Unset if the user declines, or once `cancelled`
// is set. Throws if there is no such dialog, or it fails.
std::optional<std::filesystem::path> ask_for_file(const FileQuestion& question, const std::filesystem::path& folder,
                                                  const std::atomic<bool>& cancelled);
bool has_file_dialog();

}  // namespace buddhabrot
