#include "viewer/state/user_files.hpp"

#include <algorithm>
#include <tuple>

#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/text.hpp"
#include "jobs/store.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostRecent = 10;
constexpr std::string_view kRecentList = "recent.txt";

}  // namespace

fs::path bookmarks_folder() {
    const fs::path base = data_folder();
    return base.empty() ? base : base / "bookmarks";
}

std::string short_path(const fs::path& path) {
    // A page's folders are not the user's.
    if (kIsWebBuild) return path.filename().string();
    const std::string home = home_folder().string();
    const std::string text = path.string();
    const bool under_home = home.size() > 1 && (text == home || text.starts_with(home + "/"));
    return under_home ? "~" + text.substr(home.size()) : text;
}

void UserFiles::read_recent() {
    if (!has(kRecentList)) return;
    recent_.clear();
    constexpr int kMostLines = 100;
    std::ifstream file(folder_ / kRecentList);
    std::string line;
    for (int count = 0; count < kMostLines && std::getline(file, line); ++count) {
        if (recent_.size() < kMostRecent && fs::path(line).is_absolute()) recent_.emplace_back(line);
    }
}

void UserFiles::add_recent(const fs::path& path) {
    if (kIsWebBuild) return;  // a page cannot open a file again
    std::error_code error;
    const fs::path absolute = fs::absolute(path, error).lexically_normal();
    if (error || absolute.parent_path() == folder_ || absolute.string().find('\n') != std::string::npos) return;
    // Another viewer may have added its own.
    read_recent();
    std::erase(recent_, absolute);
    recent_.insert(recent_.begin(), absolute);
    recent_.resize(std::min(recent_.size(), kMostRecent));

    std::string text;
    for (const fs::path& each : recent_) text += each.string() + "\n";
    write(kRecentList, text);
}

bool UserFiles::has(std::string_view name) const {
    std::error_code ignored;
    return !folder_.empty() && fs::is_regular_file(folder_ / name, ignored);
}

void UserFiles::write(std::string_view name, std::string_view text) const try {
    write_file(Store(folder_).prepare() / name, text);
} catch (const std::exception&) {
    return;
}

std::vector<FolderEntry> list_folder(const fs::path& folder, std::span<const std::string> extensions) {
    std::vector<FolderEntry> entries;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        std::error_code ignored;
        const FolderEntry listed{entry.path().filename().string(), entry.is_directory(ignored)};
        const bool wanted = listed.is_folder || std::ranges::count(extensions, extension_of(entry.path())) > 0;
        if (wanted && !listed.name.starts_with('.')) entries.push_back(listed);
    }
    std::ranges::sort(entries, {}, [](const FolderEntry& entry) {
        return std::tuple(!entry.is_folder, lower_case(entry.name), entry.name);
    });
    return entries;
}

fs::path resolve_typed_path(const fs::path& folder, const std::string& typed) {
    if (typed == "~") return home_folder();
    const fs::path path =
        (typed.starts_with("~/") ? home_folder() / typed.substr(2) : folder / typed).lexically_normal();
    return path.has_filename() ? path : path.parent_path();
}

}  // namespace buddhabrot
