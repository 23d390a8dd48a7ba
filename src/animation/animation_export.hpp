#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "animation/animation.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// From `first` up to, but without, `end`.
struct FrameRange {
    int first = 0;
    int end = 0;
};

struct AnimationOptions {
    // A video (.mp4, .webm, .gif), or numbered pictures such as frames/%04d.png.
    std::filesystem::path output;
    std::optional<FrameRange> frames;
    RenderOptions render;
    int bit_depth = 8;  // or 16, which gives a video 10 bits
};

struct AnimationProgress {
    int frames = 0;
    int done = 0;
    int kept = 0;  // of those done, the frames that an earlier run had left
    double seconds = 0;
    double setup_seconds = 0;  // spent on getting frames ready to be sampled
};

// Renders an animation. One thread calls run(); any thread may call the rest meanwhile.
class AnimationExport {
public:
    // Throws at once if the animation is invalid or the output cannot be written.
    AnimationExport(Animation animation, AnimationOptions options);
    ~AnimationExport();

    // False if it was cancelled. Then, and when it throws, the finished frames stay and the next export goes on from
    // them.
    bool run();
    // Like run(), but only the pictures of the `job`th of `jobs` equal runs of frames. A later run() keeps them.
    bool run_share(int job, int jobs);
    void cancel();

    AnimationProgress progress() const;
    // Where finished frames are. A video's are removed once it is whole.
    std::filesystem::path frame_folder() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace buddhabrot
