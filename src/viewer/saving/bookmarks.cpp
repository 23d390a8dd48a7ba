#include "viewer/saving/bookmarks.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/files.hpp"
#include "base/system/folders.hpp"
#include "io/png.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"
#include "tone/develop.hpp"
#include "tone/resample.hpp"
#include "viewer/state/readout.hpp"

namespace buddhabrot {
namespace {

constexpr int kThumbnailSide = 432;

// "bookmark-20261220-072456" becomes its date and time. Any other name is the user's own.
std::string bookmark_name(const std::string& stem) {
    constexpr std::string_view kShape = "bookmark-YYYYMMDD-HHMM";
    if (!stem.starts_with("bookmark-2") || stem.size() < kShape.size()) return stem;
    return fmt::format("{}-{}-{}, {}:{}", stem.substr(9, 4), stem.substr(13, 2), stem.substr(15, 2), stem.substr(18, 2),
                       stem.substr(20, 2));
}

}  // namespace

void write_thumbnail(const std::filesystem::path& path, const Density& density, const Scene& scene) {
    Scene small = scene;
    small.subject.size = fitted_size(small.subject.size, kThumbnailSide);
    write_png(path, small.subject.size, develop(averaged_down(density, small.subject.size), small),
              scene_to_text(scene));
}

void Bookmarks::refresh() {
    std::vector<Bookmark> fresh;
    std::error_code ignored;
    for (const std::filesystem::path& path : std::filesystem::directory_iterator(folder_, ignored)) {
        if (extension_of(path) != ".png") continue;
        if (const auto known = std::ranges::find(list_, path, &Bookmark::path); known != list_.end()) {
            fresh.push_back(*known);
            continue;
        }
        Bookmark& bookmark = fresh.emplace_back(Bookmark{path, bookmark_name(path.stem().string()), ""});
        try {
            bookmark.description = place_text(load_scene(path.string()).subject.view);
        } catch (const InputError& error) {
            bookmark.description = error.what();
        }
    }
    std::ranges::sort(fresh, std::greater{}, &Bookmark::path);
    list_ = std::move(fresh);
}

void Bookmarks::add(Capture capture, Notices& notices) {
    if (folder_.empty()) throw std::runtime_error("Neither HOME nor XDG_DATA_HOME names a folder for bookmarks");
    make_private_folder(folder_);
    adding_.start(
        [this, capture = std::move(capture)]() mutable {
            const Density shown = capture.as_shown().first.estimate.density;
            const std::lock_guard lock(naming_);
            write_thumbnail(fresh_path(folder_, "bookmark", ".png"), shown, capture.scene);
        },
        [this, &notices] {
            notices.tell("Bookmarked. It is in the preset menu.");
            refresh();
        });
}

void Bookmarks::remove(const std::filesystem::path& path) {
    std::filesystem::create_directories(folder_ / "removed");
    std::filesystem::rename(path, folder_ / "removed" / path.filename());
    refresh();
}

}  // namespace buddhabrot
