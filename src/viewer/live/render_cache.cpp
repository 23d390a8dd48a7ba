#include "viewer/live/render_cache.hpp"

#include <algorithm>

#include "base/allowance.hpp"

namespace buddhabrot {
namespace {

// Each one that is in use is merged into every snapshot.
constexpr std::size_t kMostCachedRenders = 16;

// A density and its error image.
std::size_t cached_bytes(const Subject& subject) {
    return 2 * sizeof(float) * subject.size.pixels() * subject.layers.size();
}

}  // namespace

std::size_t RenderCache::default_bytes() {
    return memory_allowance() / 16;
}

bool RenderCache::has_room_for(const Subject& subject) const {
    return cached_bytes(subject) <= most_bytes_;
}

void RenderCache::add(EndedRender render) {
    if (!has_room_for(render.subject)) return;
    // One that comes back from the disk may hold others, whose samples would then count twice.
    std::erase_if(entries_,
                  [&](const Entry& entry) { return shared_stream(entry.render.streams, render.streams).has_value(); });
    entries_.push_back({std::move(render), ++additions_});
    // By the square of the age, so that a night's render outlasts thousands of glances, but not all of them.
    std::ranges::sort(entries_, std::greater{}, [this](const Entry& entry) {
        const auto age = static_cast<double>(additions_ - entry.last_use + 1);
        return entry.render.effort.seconds / (age * age);
    });
    std::size_t count = 0;
    for (std::size_t bytes = 0; count < std::min(entries_.size(), kMostCachedRenders); ++count) {
        bytes += cached_bytes(entries_[count].render.subject);
        if (bytes > most_bytes_) break;
    }
    entries_.resize(count);
}

std::vector<ReusedRender> RenderCache::reusable_for(const Subject& subject) {
    std::vector<ReusedRender> found;
    for (Entry& entry : entries_) {
        if (const std::optional<Overlap> overlap = exact_overlap(subject, entry.render.subject)) {
            found.push_back({entry.render, *overlap});
            entry.last_use = additions_;
        }
    }
    return found;
}

void RenderCache::forget(const Subject& subject) {
    std::erase_if(entries_,
                  [&](const Entry& entry) { return exact_overlap(subject, entry.render.subject).has_value(); });
}

}  // namespace buddhabrot
