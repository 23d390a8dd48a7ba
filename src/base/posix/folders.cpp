#include "base/system/folders.hpp"

#include <dirent.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <string>

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// The XDG rules ignore a relative path.
fs::path folder_in_environment(const char* variable, const fs::path& under_home, const fs::path& name) {
    const char* value = std::getenv(variable);
    if (value != nullptr && fs::path(value).is_absolute()) return value / name;
    return home_folder().empty() ? fs::path() : home_folder() / under_home / name;
}

bool is_folder(const fs::path& path) {
    std::error_code ignored;
    return fs::is_directory(path, ignored);
}

}  // namespace

fs::path home_folder() {
    const char* home = std::getenv("HOME");
    return home != nullptr && fs::path(home).is_absolute() ? home : "";
}

fs::path state_folder() {
    return folder_in_environment("XDG_STATE_HOME", ".local/state", "buddhabrot");
}

fs::path data_folder() {
    return folder_in_environment("XDG_DATA_HOME", ".local/share", "buddhabrot");
}

fs::path pictures_folder() {
    const fs::path home = home_folder();
    if (!is_folder(home)) return fs::current_path();
    fs::path pictures = home / "Pictures";
    std::ifstream settings(folder_in_environment("XDG_CONFIG_HOME", ".config", "user-dirs.dirs"));
    for (std::string line; std::getline(settings, line);) {
        constexpr std::string_view kStart = "XDG_PICTURES_DIR=\"";
        if (!line.starts_with(kStart)) continue;
        const std::string value = line.substr(kStart.size(), line.rfind('"') - kStart.size());
        pictures = value.starts_with("$HOME/") ? home / value.substr(6) : fs::path(value);
    }
    return is_folder(pictures) ? pictures : home;
}

std::vector<fs::path> temporary_folders() {
    std::vector<fs::path> folders{"/var/tmp", "/tmp"};
    if (const char* chosen = std::getenv("TMPDIR")) folders.emplace(folders.begin(), chosen);
    return folders;
}

std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    const std::unique_ptr<DIR, int (*)(DIR*)> list(opendir(folder.c_str()), closedir);
    while (const dirent* entry = list ? readdir(list.get()) : nullptr) {
        if (const std::string_view name = entry->d_name; name != "." && name != "..") names.emplace_back(name);
    }
    return names;
}

void make_private_folder(const fs::path& folder) {
    if (is_folder(folder)) return;
    if (folder.has_relative_path() && folder.has_parent_path()) make_private_folder(folder.parent_path());
    if (mkdir(folder.c_str(), S_IRWXU) == 0) return;
    const std::error_code cause(errno, std::generic_category());
    if (!is_folder(folder)) throw std::system_error(cause, "cannot make the folder " + folder.string());
}

fs::path system_path(const fs::path& path) {
    return path;
}

}  // namespace buddhabrot
