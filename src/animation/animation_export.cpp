#include "animation/animation_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <limits>
#include <utility>

#include "animation/frame_files.hpp"
#include "animation/frame_renderer.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/png.hpp"
#include "io/rendering.hpp"
#include "io/video.hpp"

namespace buddhabrot {
namespace {

FrameRange range_to_render(const Animation& animation, const std::optional<FrameRange>& wanted) {
    check_animation(animation);
    const int count = frame_count(animation);
    const FrameRange range = wanted.value_or(FrameRange{0, count});
    if (range.first < 0 || range.first >= std::min(range.end, count)) {
        throw InputError(
            fmt::format("that range holds no frame: the animation has the frames 0:{}, without the end", count));
    }
    return {range.first, std::min(range.end, count)};
}

template <class Sample>
void write_frame(const std::filesystem::path& path, Size size, const std::vector<Sample>& rgb, std::string_view text) {
    const auto rows = [&](int first_row, std::span<Sample> samples) {
        std::ranges::copy(std::span(rgb).subspan(std::size_t{3} * size.width * first_row, samples.size()),
                          samples.begin());
    };
    write_png<Sample>(path, size, Channels::kRgb, rows, text);
}

}  // namespace

struct AnimationExport::State {
    State(Animation given, AnimationOptions wanted)
        : animation(std::move(given)),
          options(std::move(wanted)),
          range(range_to_render(animation, options.frames)),
          files(options.output),
          renderer(animation, options.render, options.bit_depth) {
        progress.frames = range.end - range.first;
    }

    bool render_frames(VideoWriter* video, int job = 0, int jobs = 1);
    void finish_frame(int frame, bool kept, VideoWriter* video);
    void add_frame(int frame, VideoWriter& video) const;
    void remove_frames() const;

    const Animation animation;
    const AnimationOptions options;
    const FrameRange range;
    const FrameFiles files;
    FrameRenderer renderer;
    std::atomic<bool> cancelled{false};
    std::chrono::steady_clock::time_point start;

    std::mutex mutex;
    AnimationProgress progress;
};

bool AnimationExport::State::render_frames(VideoWriter* video, int job, int jobs) {
    start = std::chrono::steady_clock::now();
    {
        const std::scoped_lock lock(mutex);
        progress.done = progress.kept = 0;
    }
    // One frame is compressed and encoded while the next is sampled.
    std::future<void> writing;
    const auto first_of = [&](std::int64_t share) {
        return range.first + static_cast<int>((range.end - range.first) * share / jobs);
    };
    for (int frame = first_of(job); frame < first_of(job + 1) && !cancelled; ++frame) {
        const Moment moment = moment_at(animation, frame / animation.fps);
        std::string text = frame_text(moment, animation.budget, options.bit_depth);
        const bool kept = files.holds(frame, text);
        std::optional<FramePixels> picture;
        if (!kept) picture = renderer.render(frame);
        if (!kept && !picture) break;
        if (writing.valid()) writing.wait();
        std::future<void> written = std::exchange(
            writing,
            std::async(std::launch::async, [this, frame, video, picture = std::move(picture), text = std::move(text)] {
                const auto write = [&](const auto& rgb) { write_frame(files.path(frame), animation.size, rgb, text); };
                if (picture) std::visit(write, *picture);
                finish_frame(frame, !picture, video);
            }));
        // Only now, so that a failure does not cost the frame that was just sampled.
        if (written.valid()) written.get();
        const std::scoped_lock lock(mutex);
        progress.setup_seconds = renderer.setup_seconds();
    }
    if (writing.valid()) writing.get();
    return !cancelled;
}

void AnimationExport::State::finish_frame(int frame, bool kept, VideoWriter* video) {
    {
        const std::scoped_lock lock(mutex);
        ++progress.done;
        progress.kept += kept ? 1 : 0;
        progress.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    if (video != nullptr) add_frame(frame, *video);
}

void AnimationExport::State::add_frame(int frame, VideoWriter& video) const {
    video.add_frame(read_file(files.path(frame), std::numeric_limits<std::int32_t>::max()));
}

// Only those that went into the video: anything else in the folder stays, and the folder with it.
void AnimationExport::State::remove_frames() const {
    std::error_code ignored;
    for (int frame = range.first; frame < range.end; ++frame) std::filesystem::remove(files.path(frame), ignored);
    std::filesystem::remove(files.folder(), ignored);
}

AnimationExport::AnimationExport(Animation animation, AnimationOptions options)
    : state_(std::make_unique<State>(std::move(animation), std::move(options))) {
    check_frames_fit_in_memory(state_->animation);
    if (state_->options.bit_depth > 8 && extension_of(state_->options.output) == ".gif")
        throw InputError("a GIF has only 256 colours; for --bit-depth 16, write .mp4, .webm or numbered pictures");
    for (const Keyframe& keyframe : state_->animation.keyframes)
        check_suits_device(keyframe.scene.subject, state_->options.render);
    if (is_video(state_->options.output)) {
        check_writable(state_->options.output);
        find_ffmpeg();
    }
    std::error_code error;
    std::filesystem::create_directories(frame_folder(), error);
    if (error) {
        throw InputError(
            fmt::format("cannot make the folder {}: {}", printable(frame_folder().string()), error.message()));
    }
    check_writable(state_->files.path(state_->range.first));
}

AnimationExport::~AnimationExport() = default;

bool AnimationExport::run() {
    State& state = *state_;
    if (!is_video(state.options.output)) return state.render_frames(nullptr);
    try {
        VideoWriter video(state.options.output, frame_folder(), state.animation.fps, state.options.bit_depth,
                          state.cancelled);
        const auto add_again = [&] {
            for (int frame = state.range.first; frame < state.range.end && !state.cancelled; ++frame)
                state.add_frame(frame, video);
        };
        if (!state.render_frames(&video) || !video.finish(add_again)) return false;
    } catch (const std::runtime_error& error) {
        throw std::runtime_error(
            fmt::format("{}; the finished frames are kept in {}, and the same export goes on from them", error.what(),
                        printable(frame_folder().string())));
    }
    state.remove_frames();
    return true;
}

bool AnimationExport::run_share(int job, int jobs) {
    return state_->render_frames(nullptr, job, jobs);
}

void AnimationExport::cancel() {
    state_->cancelled = true;
    state_->renderer.cancel();
}

AnimationProgress AnimationExport::progress() const {
    const std::scoped_lock lock(state_->mutex);
    return state_->progress;
}

std::filesystem::path AnimationExport::frame_folder() const {
    return state_->files.folder();
}

}  // namespace buddhabrot
