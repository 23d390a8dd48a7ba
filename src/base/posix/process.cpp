#include "base/system/process.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <csignal>
#include <stdexcept>

namespace buddhabrot {
namespace fs = std::filesystem;

std::vector<std::string> begin_process(int argc, char** argv) {
    // A write to a closed pipe, or past the limit on file size, is to fail and not to end the program with its samples.
    for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);
    // If it is inherited as ignored, no child's exit status can be had.
    std::signal(SIGCHLD, SIG_DFL);
    // Or else a file would take a closed stream's number, and messages would be written into it.
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
    }
    return {argv + 1, argv + argc};
}

int terminal_columns() {
    // Emscripten takes any stream of Node's for a terminal.
    if (kIsWebBuild || isatty(STDERR_FILENO) == 0) return 0;
    winsize window{};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
}

std::tm local_time_now() {
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    localtime_r(&now, &local);
    return local;
}

fs::path executable_folder() {
    std::error_code ignored;
    return fs::read_symlink("/proc/self/exe", ignored).parent_path();
}

void* load_symbol(const fs::path& library, const char* name) {
    // Global, since the library's own plug-ins look for its symbols.
    void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_GLOBAL);
    void* symbol = handle != nullptr ? dlsym(handle, name) : nullptr;
    if (symbol == nullptr) throw std::runtime_error(dlerror());
    return symbol;
}

}  // namespace buddhabrot
