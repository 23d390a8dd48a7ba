// Renders an animation. Its finished frames stay until it is whole, and the same job goes on from them.
#pragma once

#include <filesystem>
#include <optional>

#include "animation/animation.hpp"
#include "jobs/cluster.hpp"
#include "jobs/runner.hpp"

namespace buddhabrot {

// From `first` up to, but without, `end`.
struct FrameRange {
    int first = 0;
    int end = 0;
};

struct AnimationJob {
    Animation animation;
    // A video (.mp4, .webm, .gif), or numbered pictures such as frames/%04d.png.
    std::filesystem::path output;
    std::optional<FrameRange> frames{};
    // Not fresh on each run, so that jobs that share an animation, and a run that continues one, match in their grain.
    std::uint64_t seed = 1;
    Device device = kDefaultDevice;
    int bits = 8;  // or 16, which gives a video 10 bits
};

struct AnimationOutcome {
    Failures failures;
    bool is_whole = false;
    std::filesystem::path folder;  // of the finished frames
    int frames = 0;
    int done = 0;
    int kept = 0;  // of those done, the frames that an earlier run had left
    double seconds = 0;
    double setup_seconds = 0;  // spent on getting frames ready to be sampled
};

// Throws if the animation is invalid or the output cannot be written.
void check_job(const AnimationJob& job);

// For a job that has been checked. Each rank takes a run of the frames. Then rank 0 encodes the video, and renders any
// frame that it cannot see.
AnimationOutcome run(const AnimationJob& job, Observer& observer, const Cluster& cluster = kAlone);

}  // namespace buddhabrot
