#include "base/system/desktop.hpp"

#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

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

// Starts a program that may outlive us. It gets none of our streams, so that a script that waits on those is not held
// up.
bool start_detached(std::vector<std::string> command) {
    const std::optional<std::filesystem::path> program = find_program(command[0]);
    if (!program) return false;
    command[0] = program->string();
    pid_t id = 0;
    return spawn(id, std::move(command), {-1, -1, -1}) == 0;
}

// Ubuntu 24.04's zenity leaves the name of a new file blank. 4.0.2 has mended that.
bool takes_suggested_name(const std::filesystem::path& zenity) try {
    ChildProcess asked(zenity, {"--version"});
    asked.finish(std::atomic<bool>(false));
    return trimmed(asked.output()) != "4.0.1";
} catch (const std::system_error&) {
    return false;
}

}  // namespace

void leave_own_console() {}

void show_failure_if_unread(const std::string& message) {
    if (errors_are_read()) return;
    // So that it cannot pass for an option.
    const std::string text = "Buddhabrot: " + printable(message);
    const std::vector<std::vector<std::string>> commands{
        {"zenity", "--error", "--no-markup", "--title=Buddhabrot", "--width=480", "--text=" + text},
        {"kdialog", "--title", "Buddhabrot", "--error", text},
        {"xmessage", "-center", text},
        {"notify-send", "--urgency=critical", text}};
    for (const std::vector<std::string>& command : commands) {
        if (start_detached(command)) return;
    }
}

void on_display_lost(std::function<void()> before_exit) {
    using Handler = int (*)(void* display);
    when_display_is_lost = std::move(before_exit);
    // Only GLFW links to it, and on Wayland it does not.
    void* const xlib = dlopen("libX11.so.6", RTLD_NOW | RTLD_NOLOAD);
    if (xlib == nullptr) return;
    const Handler handler = [](void*) -> int {
        std::fputs("buddhabrot: the display has gone\n", stderr);
        when_display_is_lost();
        std::_Exit(1);
    };
    reinterpret_cast<Handler (*)(Handler)>(dlsym(xlib, "XSetIOErrorHandler"))(when_display_is_lost ? handler : nullptr);
    dlclose(xlib);
}

bool has_file_dialog(const FileQuestion& question) {
    const std::optional<std::filesystem::path> zenity = find_program("zenity");
    if (!zenity || !question.new_name) return zenity.has_value();
    static const bool suggests_names = takes_suggested_name(*zenity);
    return suggests_names;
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
