#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "animation/animation.hpp"
#include "jobs/runner.hpp"
#include "tone/temporal_mean.hpp"

namespace buddhabrot {

// Turns an animation's frames into pixels. A frame takes samples from its neighbours, and its levels are steadied by
// theirs. Whatever of those is missing is made first, so a frame is the same wherever a job starts.
class FrameRenderer {
public:
    // `animation` and `observer` must outlive it.
    FrameRenderer(const Animation& animation, const RenderOptions& options, Observer& observer, int bit_depth = 8);

    // The bytes of its sRGB, for frames in rising order. Throws Cancelled after a stop.
    std::vector<std::uint8_t> render(int frame);

    // The time spent between being given a new subject and starting to sample it, since the last call.
    double take_setup_seconds() { return std::exchange(setup_seconds_, 0); }

private:
    // One of the two pictures of a cross-fade, or the only one. Sides that would have equal images share them.
    struct Side {
        Scene scene;
        int stream = 0;
        int sampling = 0;  // which of all renders so far its samples are
        std::shared_ptr<const SampledFrame> samples{};
        std::vector<int> blended{};  // the samplings in its picture
        std::shared_ptr<const Estimate> picture{};
        std::optional<Levels> levels{};
    };

    std::vector<Side>& sides_of(int frame);
    // Which of another frame's sides goes on from this one.
    std::size_t side_like(int frame, std::size_t side, int other);
    // Null if the cache has none that passes the test.
    const Side* find_side(const std::function<bool(const Side&)>& test) const;
    const Side& sampled(int frame, std::size_t side);
    Estimate sample(const Subject& subject, int stream, std::uint64_t& last_samples);
    void blend(int frame, std::size_t side);
    std::vector<std::uint8_t> pixels_of(int frame);

    const Animation& animation_;
    StopRule rule_;
    RenderOptions options_;
    Observer& observer_;
    int bit_depth_;
    int reach_;  // the neighbours on each side
    int samplings_ = 0;
    std::map<int, std::vector<Side>> frames_;
    std::array<std::uint64_t, 2> last_samples_{};  // of each side
    double setup_seconds_ = 0;
};

// Throws an InputError if not even frames that take nothing from their neighbours fit in memory.
void check_frames_fit_in_memory(const Animation& animation);

}  // namespace buddhabrot
