#pragma once

#include <filesystem>
#include <mutex>
#include <string>
#include <vector>

#include "viewer/live/live_render.hpp"
#include "viewer/state/notices.hpp"

namespace buddhabrot {

// A small PNG for the preset menu, which carries the scene at its full size.
void write_thumbnail(const std::filesystem::path& path, const Density& density, const Scene& scene);

struct Bookmark {
    std::filesystem::path path;
    std::string name;
    std::string description;
};

// Each is a small PNG with its scene inside, so it opens as any picture does, and two viewers share a folder safely.
class Bookmarks {
public:
    // With an empty `folder`, there are none.
    Bookmarks(std::filesystem::path folder, TaskQueue& queue) : folder_(std::move(folder)), adding_(queue) {}

    // Newest first, as of the last refresh().
    const std::vector<Bookmark>& list() const { return list_; }
    void refresh();

    // In the background. Throws if there is no folder.
    void add(Capture capture, Notices& notices);
    // Moves it to the subfolder "removed", so that a slip of the hand loses nothing.
    void remove(const std::filesystem::path& path);
    bool is_busy() const { return adding_.busy(); }

private:
    std::filesystem::path folder_;
    std::vector<Bookmark> list_;
    std::mutex naming_;
    Tasks adding_;
};

}  // namespace buddhabrot
