#include "base/system/folders.hpp"

#include "base/windows/win32.hpp"
// It needs <windows.h> first.
#include <shlobj.h>

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

fs::path known_folder(const KNOWNFOLDERID& id, const fs::path& name = {}) {
    wchar_t* found = nullptr;
    fs::path folder;
    if (SUCCEEDED(SHGetKnownFolderPath(id, 0, nullptr, &found))) folder = name.empty() ? fs::path(found) : found / name;
    CoTaskMemFree(found);
    return folder;
}

}  // namespace

fs::path home_folder() {
    return known_folder(FOLDERID_Profile);
}

fs::path state_folder() {
    return known_folder(FOLDERID_LocalAppData, "buddhabrot");
}

fs::path data_folder() {
    return known_folder(FOLDERID_RoamingAppData, "buddhabrot");
}

fs::path pictures_folder() {
    for (const fs::path& folder : {known_folder(FOLDERID_Pictures), home_folder()}) {
        if (!folder.empty()) return folder;
    }
    return fs::current_path();
}

std::vector<fs::path> temporary_folders() {
    std::error_code ignored;
    return {fs::temp_directory_path(ignored)};
}

// It inherits its access from the user's own folders.
std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    std::error_code missing;
    for (const fs::path& path : fs::directory_iterator(folder, missing)) names.push_back(path.filename().string());
    return names;
}

void make_private_folder(const fs::path& folder) {
    fs::create_directories(folder);
}

// The manifest lifts the limit too, but only where an administrator has allowed that.
fs::path system_path(const fs::path& path) {
    std::wstring full(GetFullPathNameW(path.c_str(), 0, nullptr, nullptr), L'\0');
    full.resize(GetFullPathNameW(path.c_str(), full.size(), full.data(), nullptr));
    if (full.size() < MAX_PATH || full.starts_with(LR"(\\?\)")) return path;
    return full.starts_with(LR"(\\)") ? LR"(\\?\UNC)" + full.substr(1) : LR"(\\?\)" + full;
}

}  // namespace buddhabrot
