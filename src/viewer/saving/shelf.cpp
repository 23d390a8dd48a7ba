#include "viewer/saving/shelf.hpp"

#include <algorithm>

#include "animation/animation_file.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/images.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

constexpr int kThumbnailSide = 432;
constexpr std::string_view kNoName = "bookmark";

}  // namespace

std::string bookmark_name(const std::filesystem::path& path) {
    // Without what fresh_path() has added.
    std::string name = path.stem().string();
    constexpr std::string_view kTime = "-20000000-000000";
    const auto is_alike = [](char letter, char pattern) {
        return pattern == '0' ? is_digit(letter) : letter == pattern;
    };
    name.erase(std::search(name.begin(), name.end(), kTime.begin(), kTime.end(), is_alike), name.end());
    return name == kNoName ? "" : name;
}

void write_thumbnail(const std::filesystem::path& path, const Density& density, const Scene& scene) {
    Scene small = scene;
    small.subject.size = fitted_size(small.subject.size, kThumbnailSide);
    write_png(path, small.subject.size, develop(averaged_down(density, small.subject.size), small),
              scene_to_text(scene));
}

void Bookmarks::refresh() {
    std::vector<KeptWork> fresh = kept_in(folder_, "", ".png");
    std::erase_if(fresh, [this](KeptWork& work) {
        const auto known = std::ranges::find(list_, work.path, &KeptWork::path);
        try {
            work.header.scene = known != list_.end() ? known->header.scene : load_scene(work.path.string());
            return false;
        } catch (const InputError&) {
            return true;  // it is no picture of ours
        }
    });
    list_ = std::move(fresh);
}

void Bookmarks::add(Capture capture, const std::string& name, const Animation& animation, std::function<void()> done) {
    if (folder_.empty()) throw std::runtime_error("Neither HOME nor XDG_DATA_HOME names a folder for the shelf");
    make_private_folder(folder_);
    const Scene scene = capture.scene;
    const bool has_animation = animation.keyframes.size() > 1;
    auto write = [this, capture = std::move(capture), name, animation, has_animation]() mutable {
        const Density shown = capture.as_shown().first.estimate.density;
        const std::lock_guard lock(naming_);
        const KeptWork added{fresh_path(folder_, name.empty() ? kNoName : name, ".png")};
        if (has_animation) write_file(added.companion(kAnimationEnding), animation_to_toml(animation));
        write_thumbnail(added.path, shown, capture.scene);
        return added.path;
    };
    adding_.start(std::move(write), [=, this, done = std::move(done)](const std::filesystem::path& added) {
        refresh();
        for (const KeptWork& old : std::vector(std::ranges::find(list_, added, &KeptWork::path), list_.end())) {
            const Scene& was = old.header.scene;
            const bool is_same = was.subject == scene.subject && was.look == scene.look;
            const bool is_earlier = bookmark_name(old.path) == name
                                        ? is_same || (!name.empty() && was.subject.fractal == scene.subject.fractal)
                                        : is_same && bookmark_name(old.path).empty();
            if (old.path != added && is_earlier && (has_animation || !exists(old.companion(kAnimationEnding))))
                remove(old.path);
        }
        if (done) done();
    });
}

void Bookmarks::remove(const std::filesystem::path& path) {
    std::filesystem::create_directories(folder_ / "removed");
    for (const std::filesystem::path& file : {path, KeptWork{path}.companion(kAnimationEnding)}) {
        if (exists(file)) std::filesystem::rename(file, folder_ / "removed" / file.filename());
    }
    refresh();
}

}  // namespace buddhabrot
