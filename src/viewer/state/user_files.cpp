#include "viewer/state/user_files.hpp"

#include <algorithm>
#include <array>
#include <tuple>

#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/text.hpp"
#include "jobs/store.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostRecent = 10;
// In the order of StateFile.
constexpr std::array kStateFileNames{"recent.txt", "hint-shown", "lesson-offered"};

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

UserFiles::UserFiles(fs::path folder) : folder_(std::move(folder)) {
    read_recent();
}

void UserFiles::read_recent() {
    const std::optional<fs::path> list = find(StateFile::kRecentList);
    if (!list) return;
    recent_.clear();
    constexpr int kMostLines = 100;
    std::ifstream file(*list);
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
    try {
        write_file(prepare(StateFile::kRecentList), text);
    } catch (const std::exception&) {
        return;  // the list still serves this run
    }
}

std::optional<fs::path> UserFiles::find(StateFile file) const {
    const fs::path path = folder_ / kStateFileNames[static_cast<std::size_t>(file)];
    std::error_code ignored;
    return !folder_.empty() && fs::is_regular_file(path, ignored) ? std::optional(path) : std::nullopt;
}

void UserFiles::mark(StateFile file) const try { write_file(prepare(file), ""); } catch (const std::exception&) {
    return;
}

fs::path UserFiles::prepare(StateFile file) const {
    return Store(folder_).prepare() / kStateFileNames[static_cast<std::size_t>(file)];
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
