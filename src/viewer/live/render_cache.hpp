// The samples of renders that have ended, for when the user comes back to their pixels and layers.
#pragma once

#include <future>
#include <vector>

#include "io/rendering.hpp"
#include "tone/mosaic.hpp"

namespace buddhabrot {

// How much sampling there is behind something.
struct Effort {
    std::uint64_t samples = 0;
    double seconds = 0;
};

struct EndedRender {
    Subject subject;
    std::shared_future<Estimate> estimate;  // ready once the work in flight is finished
    std::vector<SampleStream> streams;
    // As far as they were known when it was stopped.
    double weight = 0;
    Effort effort;
};

// One of those, as it lies in a subject.
struct ReusedRender {
    EndedRender render;
    Overlap overlap;
};

// What took long and was used lately stays, within a sixteenth of the memory.
class RenderCache {
public:
    explicit RenderCache(std::size_t most_bytes = default_bytes()) : most_bytes_(most_bytes) {}

    bool has_room_for(const Subject& subject) const;
    void add(EndedRender render);
    // All that have pixels and a layer of the subject.
    std::vector<ReusedRender> reusable_for(const Subject& subject);
    void forget(const Subject& subject);

private:
    static std::size_t default_bytes();

    struct Entry {
        EndedRender render;
        std::uint64_t last_use;  // as a count of additions
    };

    std::size_t most_bytes_;
    std::vector<Entry> entries_;
    std::uint64_t additions_ = 0;
};

}  // namespace buddhabrot
