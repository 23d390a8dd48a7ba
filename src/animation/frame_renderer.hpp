#pragma once

#include <array>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <utility>
#include <variant>
#include <vector>

#include "animation/animation.hpp"
#include "jobs/runner.hpp"
#include "tone/temporal_mean.hpp"

namespace buddhabrot {

// sRGB, in 8 or 16 bits.
using FramePixels = std::variant<std::vector<std::uint8_t>, std::vector<std::uint16_t>>;

// Turns an animation's frames into pixels. A frame takes samples from its neighbours, and its levels are steadied by
// theirs. Whatever of those is missing is made first, so a frame is the same wherever a job starts.
class FrameRenderer {
public:
    // `animation` and `observer` must outlive it.
    FrameRenderer(const Animation& animation, const RenderOptions& options, Observer& observer, int bit_depth = 8);

    // For frames in rising order. Throws Cancelled after a stop.
    FramePixels render(int frame);

    // The time spent between being given a new subject and starting to sample it, since the last call.
    double take_setup_seconds() { return std::exchange(setup_seconds_, 0); }

private:
    // The samples of one subject from one stream.
    struct Take {
        SampledFrame sampled;
        int stream;
        int number;      // of all takes so far
        int last_frame;  // that it stood for
    };
    // A denoised mean of takes. A subject that stands still keeps one.
    struct Shot {
        Subject subject;
        std::vector<int> takes;
        double denoise;
        Estimate estimate;
    };
    // One of the two pictures of a cross-fade, or the only one.
    struct Side {
        Scene scene;
        std::shared_ptr<const Shot> shot;
        Levels levels;
    };

    std::vector<Scene> scenes_at(int frame) const;
    int stream_of(const Subject& subject, int frame) const;
    const Take& take_of(const Subject& subject, int frame, std::size_t side);
    std::shared_ptr<const Shot> shot_of(const Scene& scene, int frame, std::size_t side);
    void prepare(int frame);
    template <class Sample>
    std::vector<Sample> pixels_of(int frame) const;

    const Animation& animation_;
    StopRule rule_;
    RenderOptions options_;
    Observer& observer_;
    int bit_depth_;
    int reach_;  // the neighbours on each side
    std::list<Take> takes_;
    int take_count_ = 0;
    std::map<int, std::vector<Side>> frames_;
    std::array<std::unique_ptr<Runner>, 2> last_runners_;  // of each side, for a warm start
    double setup_seconds_ = 0;
};

// Throws an InputError if not even frames that take nothing from their neighbours fit in memory.
void check_frames_fit_in_memory(const Animation& animation);

}  // namespace buddhabrot
