#include "base/system/desktop.hpp"

#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#include "base/posix/spawn.hpp"
#include "base/system/child_process.hpp"
#include "base/text.hpp"

namespace buddhabrot {
namespace {

// Xlib's handler takes no data of ours.
std::function<void()> when_display_is_lost;

// A desktop sends its programs' errors to the journal's socket, to the session's log, or nowhere.
bool errors_are_read() {
    struct stat errors {};
    if (fstat(STDERR_FILENO, &errors) != 0) return false;
    if (isatty(STDERR_FILENO) != 0 || S_ISFIFO(errors.st_mode)) return true;
    std::error_code ignored;
    const std::string name = std::filesystem::read_symlink("/proc/self/fd/2", ignored).filename().string();
    return S_ISREG(errors.st_mode) && name.find("session") == std::string::npos;
}

}  // namespace

void leave_own_console() {}

void show_failure_if_unread(const std::string& message) {
    if (errors_are_read()) return;
    const std::optional<std::filesystem::path> zenity = find_program("zenity");
    if (!zenity) return;
    // It may outlive us. It gets none of our streams, so that a script that waits on those is not held up.
    pid_t id = 0;
    spawn(id,
          {zenity->string(), "--error", "--no-markup", "--title=Buddhabrot", "--width=480",
           "--text=" + printable(message)},
          {-1, -1, -1});
}

void on_display_lost(std::function<void()> before_exit) {
    using Handler = int (*)(void* display);
    when_display_is_lost = std::move(before_exit);
    // Only GLFW links to it, and on Wayland it does not.
    void* const xlib = dlopen("libX11.so.6", RTLD_NOW | RTLD_NOLOAD);
    if (xlib == nullptr) return;
    static const std::thread::id window_thread = std::this_thread::get_id();
    const Handler handler = [](void*) -> int {
        // A sampler may have a connection of its own (glx.hpp), and the work cannot be saved without its thread.
        if (std::this_thread::get_id() != window_thread) return 0;
        std::fputs("buddhabrot: the display has gone\n", stderr);
        when_display_is_lost();
        std::_Exit(1);
    };
    reinterpret_cast<Handler (*)(Handler)>(dlsym(xlib, "XSetIOErrorHandler"))(when_display_is_lost ? handler : nullptr);
    dlclose(xlib);
}

bool has_file_dialog() {
    return find_program("zenity").has_value();
}

std::optional<std::filesystem::path> ask_for_file(const FileQuestion& question, const std::filesystem::path& folder,
                                                  const std::atomic<bool>& cancelled) {
    std::string filter = "--file-filter=";
    for (const std::string& extension : question.extensions) {
        filter += filter.ends_with('=') ? "*." : " *.";
        for (const char letter : extension.substr(1))
            filter += {'[', letter, static_cast<char>(std::toupper(letter)), ']'};
    }
    filter.insert(filter.find('=') + 1,
                  question.extensions.size() == 1 ? question.extensions[0] + " | " : "Files that open here | ");
    std::vector<std::string> arguments{"--file-selection", "--title=" + question.title, filter,
                                       "--file-filter=All files | *",
                                       "--filename=" + (folder / question.new_name.value_or("")).string()};
    if (question.new_name) arguments.insert(arguments.end(), {"--save", "--confirm-overwrite"});
    ChildProcess zenity(find_program("zenity").value_or("zenity"), arguments);
    const std::optional<std::string> failure = zenity.finish(cancelled);
    std::string name = zenity.output();
    if (name.ends_with('\n')) name.pop_back();
    if (!failure && !name.empty()) return name;
    // It has the same status for Cancel as for a display that it cannot open.
    if (cancelled || !failure ||
        ((*failure + " ").starts_with("exited with status 1 ") && failure->find("open display") == std::string::npos))
        return std::nullopt;
    throw std::runtime_error("zenity " + *failure);
}

}  // namespace buddhabrot
