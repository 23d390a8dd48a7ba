#include "base/posix/process.hpp"

#include <dlfcn.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// Containers and batch systems set theirs on the process's group or on one above it.
std::size_t control_group_limit() {
    std::size_t least = std::numeric_limits<std::size_t>::max();
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        const bool unified = line.starts_with("0::");
        if (!unified && line.find(":memory:") == std::string::npos) continue;
        const fs::path root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
        for (fs::path group = fs::path(line.substr(line.rfind(':') + 1)).relative_path();;
             group = group.parent_path()) {
            std::ifstream file(root / group / (unified ? "memory.max" : "memory.limit_in_bytes"));
            if (std::size_t limit = 0; file >> limit) least = std::min(least, limit);
            if (group.empty()) break;
        }
    }
    return least;
}

}  // namespace

std::size_t usable_memory_bytes() {
    std::size_t bytes = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) bytes = std::min<rlim_t>(bytes, limit.rlim_cur);
    }
    return std::min(bytes, control_group_limit());
}

int terminal_columns() {
    if (isatty(STDERR_FILENO) == 0) return 0;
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
