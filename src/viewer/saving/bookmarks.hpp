#pragma once

#include <filesystem>
#include <future>
#include <list>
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
    explicit Bookmarks(std::filesystem::path folder) : folder_(std::move(folder)) {}

    // Newest first, as of the last refresh().
    const std::vector<Bookmark>& list() const { return list_; }
    void refresh();

    // In the background. Throws if there is no folder.
    void add(Capture capture);
    // Moves it to the subfolder "removed", so that a slip of the hand loses nothing.
    void remove(const std::filesystem::path& path);
    bool is_busy() const { return !adding_.empty(); }
    // Tells of those that have been added, or have failed. Returns whether there were any.
    bool collect(Notices& notices);

private:
    std::filesystem::path folder_;
    std::vector<Bookmark> list_;
    std::mutex naming_;
    std::list<std::future<void>> adding_;
};

}  // namespace buddhabrot
