// The long renders of this run and of earlier ones, each a checkpoint with a small picture. Viewers share one folder.
#pragma once

#include <atomic>
#include <filesystem>
#include <future>
#include <list>
#include <mutex>
#include <vector>

#include "viewer/live/snapshot.hpp"

namespace buddhabrot {

// Its files never change: more samples make a new one, which replaces it.
struct KeptRender {
    std::filesystem::path checkpoint;
    Rendering header;  // without its images
    // Of sampling for this very subject. A view that was panned from a night's render has hours, and cost little.
    double own_seconds = 0;
    double age = 0;  // in seconds
    std::uintmax_t bytes = 0;

    std::filesystem::path picture() const { return std::filesystem::path(checkpoint).replace_extension(".png"); }
};

// Newest first. What cannot be read is left out.
std::vector<KeptRender> kept_renders(const std::filesystem::path& folder);
// The one of that subject with the most samples, or null.
const KeptRender* best_render_of(const Subject& subject, const std::vector<KeptRender>& renders);
// Those that have to go so that at most 16 stay, within `most_bytes`: the oldest and cheapest first. The newest and the
// most valuable always stay.
std::vector<KeptRender> surplus_renders(std::vector<KeptRender> renders, std::uintmax_t most_bytes);

class RenderHistory {
public:
    // With an empty `folder`, nothing can be added.
    explicit RenderHistory(std::filesystem::path folder) : folder_(std::move(folder)) { refresh(); }

    const std::filesystem::path& folder() const { return folder_; }
    // As of the last refresh() or collect().
    const std::vector<KeptRender>& list() const { return list_; }
    void refresh() { list_ = kept_renders(folder_); }
    // Starts to read the best render of the subject, unless there is none or all its samples are among `known`.
    std::optional<EndedRender> recall(const Subject& subject, const std::vector<SampleStream>& known) const;

    // In the background. `is_last` begins finish().
    void add(Capture capture, double own_seconds, bool is_last = false);
    bool is_busy() const { return !adding_.empty(); }
    // Takes in what has been added, and throws what has gone wrong with that.
    void collect();
    // Waits for all. What the folder does not take is saved wherever there is room, and then this throws, naming it.
    void finish();

private:
    std::vector<KeptRender> store(const Rendering& rendering, double own_seconds);

    std::filesystem::path folder_;
    std::vector<KeptRender> list_;
    std::mutex storing_;
    std::atomic<bool> is_finishing_ = false;
    std::list<std::future<std::vector<KeptRender>>> adding_;  // last, so that they are waited for first
};

}  // namespace buddhabrot
