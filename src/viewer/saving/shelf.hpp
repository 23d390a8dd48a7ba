#pragma once

#include <filesystem>
#include <mutex>
#include <string>
#include <vector>

#include "animation/animation.hpp"
#include "jobs/store.hpp"
#include "viewer/live/snapshot.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

inline constexpr std::string_view kAnimationEnding = "-film.toml";

// A small PNG for the shelf, which carries the scene at its full size.
void write_thumbnail(const std::filesystem::path& path, const Density& density, const Scene& scene);

// The name that the user gave it, or an empty one.
std::string bookmark_name(const std::filesystem::path& path);

// What the user has put on the shelf, saved or exported. Each is a small PNG with its scene inside, so it opens as any
// picture does, and two viewers share a folder safely. Its keyframes, if it has any, lie beside it.
class Bookmarks {
public:
    // With an empty `folder`, there are none.
    Bookmarks(std::filesystem::path folder, TaskQueue& queue) : folder_(std::move(folder)), adding_(queue) {}

    // Newest first, as of the last refresh().
    const std::vector<KeptWork>& list() const { return list_; }
    void refresh();

    // In the background. It replaces an earlier state of the same artwork. Throws if there is no folder.
    void add(Capture capture, const std::string& name, const Animation& animation, std::function<void()> done);
    // Moves it to the subfolder "removed", so that a slip of the hand loses nothing.
    void remove(const std::filesystem::path& path);
    bool is_busy() const { return adding_.busy(); }

private:
    std::filesystem::path folder_;
    std::vector<KeptWork> list_;
    std::mutex naming_;
    Tasks adding_;
};

}  // namespace buddhabrot
