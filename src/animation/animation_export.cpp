#include "animation/animation_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <string>
#include <utility>

#include "animation/frame_files.hpp"
#include "animation/frame_renderer.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "io/images.hpp"
#include "io/video.hpp"
#include "jobs/job_spec.hpp"
#include "jobs/released_work.hpp"
#include "jobs/store.hpp"

namespace buddhabrot {

namespace {

FrameRange range_to_render(const Animation& animation, const std::optional<FrameRange>& wanted) {
    check_animation(animation);
    const int count = frame_count(animation);
    const FrameRange range = wanted.value_or(FrameRange{0, count});
    if (range.first < 0 || range.first >= std::min(range.end, count)) {
        throw InputError("that range holds no frame: the animation has the frames 0:{}, without the end", count);
    }
    return {range.first, std::min(range.end, count)};
}

// The way back of a bounce shows the frames of the way there.
int first_showing(const Animation& animation, int frame) {
    return animation.loop == Loop::kBounce ? std::min(frame, frame_count(animation) - frame) : frame;
}

JobSpec job_of_frame(const AnimationJob& job, int frame) {
    const Moment moment = moment_at(job.animation, first_showing(job.animation, frame) / job.animation.fps);
    JobSpec spec{moment.dominant(), {}, job.animation.budget, job.seed};
    spec.bits = job.bits;
    if (moment.next) {
        spec.other_scene = &moment.dominant() == &moment.scene ? *moment.next : moment.scene;
        spec.fade = moment.fade;
    }
    return spec;
}

class AnimationExport {
public:
    AnimationExport(const AnimationJob& job, Observer& observer)
        : job_(job), observer_(observer), range_(range_to_render(job.animation, job.frames)), files_(job.output) {
        outcome.frames = range_.end - range_.first;
        outcome.folder = files_.folder();
    }

    void claim_output() {
        // Jobs with ranges of their own may share numbered pictures.
        std::filesystem::path name = job_.output;
        if (job_.frames && !is_video(name)) name += fmt::format(" from frame {}", range_.first);
        lock_ = lock(name, observer_);
        for (const int frame : files_.numbers()) {
            if (frame < range_.first || frame >= range_.end || files_.is_ours(frame)) continue;
            throw InputError(
                "{} is not a frame that buddhabrot has made, and would be replaced; choose "
                "another name, or move it away",
                files_.path(frame).string());
        }
    }

    // The rest has to look like the frames that an earlier release has left.
    void match_released_frames() {
        const std::map<int, std::string> texts = files_.texts_without_job();
        for (const ReleasedLook look : kReleasedLooks) {
            AnimationJob released = job_;
            for (Keyframe& keyframe : released.animation.keyframes) keyframe.scene = as_released(keyframe.scene, look);
            const auto is_left = [&](const auto& frame) {
                return frame.second == released_frame_text(job_of_frame(released, frame.first));
            };
            if (std::ranges::none_of(texts, is_left)) continue;
            job_ = released;
            return;
        }
    }

    // The `share`th of `shares` equal runs of frames.
    void render_frames(VideoWriter* video, int share = 0, int shares = 1) {
        const auto first_of = [&](std::int64_t index) {
            return range_.first + static_cast<int>(outcome.frames * index / shares);
        };
        const int count = first_of(share + 1) - first_of(share);
        outcome.done = outcome.kept = 0;
        FrameRenderer renderer(job_.animation, {.seed = job_.seed, .device = job_.device}, observer_, job_.bits);
        // One frame is compressed and encoded while the next is sampled.
        std::future<void> writing;
        for (int frame = first_of(share); frame < first_of(share + 1); ++frame) {
            throw_if_cancelled(&observer_.stopped());
            JobSpec spec = job_of_frame(job_, frame);
            const int twin = first_showing(job_.animation, frame);
            if (twin != frame && writing.valid()) writing.wait();
            const bool is_kept = files_.holds(frame, spec);
            const bool is_copied = !is_kept && twin != frame && files_.holds(twin, spec);
            if (is_copied) write_file(files_.path(frame), files_.read(twin));
            std::vector<std::uint8_t> rgb;
            if (!is_kept && !is_copied) rgb = renderer.render(frame);
            outcome.setup_seconds += renderer.take_setup_seconds();
            if (writing.valid()) writing.wait();
            auto finish = [this, frame, video, count, is_kept, rgb = std::move(rgb), text = job_text(spec)] {
                if (!rgb.empty()) write_png(files_.path(frame), job_.animation.size, rgb, text);
                count_frame(is_kept, count);
                if (video != nullptr) video->add_frame(files_.read(frame));
            };
            std::future<void> written = std::exchange(writing, std::async(std::launch::async, std::move(finish)));
            // Only now, so that a failure does not cost the frame that was just sampled.
            if (written.valid()) written.get();
        }
        if (writing.valid()) writing.get();
    }

    void make_video() {
        VideoWriter video(job_.output, files_.folder(), job_.animation.fps, job_.bits, observer_.stopped());
        render_frames(&video);
        video.finish([&] {
            for (int frame = range_.first; frame < range_.end; ++frame) video.add_frame(files_.read(frame));
        });
    }

    // Those that went into the video, and the tail of a longer animation. Anything else stays, and the folder with it.
    void remove_spent_frames() const {
        const bool is_encoded = is_video(job_.output);
        std::error_code ignored;
        for (const int frame : files_.numbers()) {
            const bool is_spent = is_encoded && frame >= range_.first && frame < range_.end;
            if (is_spent || (frame >= frame_count(job_.animation) && files_.is_ours(frame)))
                std::filesystem::remove(files_.path(frame), ignored);
        }
        if (is_encoded) std::filesystem::remove(files_.folder(), ignored);
    }

    AnimationOutcome outcome;

private:
    void count_frame(bool was_kept, int count) {
        ++outcome.done;
        outcome.kept += was_kept ? 1 : 0;
        // Kept frames take no time, so they would spoil the time left.
        observer_.show((outcome.done - outcome.kept) / std::max<double>(count - outcome.kept, 1),
                       fmt::format("{} of {} frames", outcome.done, count));
    }

    AnimationJob job_;
    Observer& observer_;
    const FrameRange range_;
    const FrameFiles files_;
    Lock lock_;
};

}  // namespace

void check_job(const AnimationJob& job) {
    const FrameRange range = range_to_render(job.animation, job.frames);
    const FrameFiles files(job.output);
    check_frames_fit_in_memory(job.animation);
    if (job.bits > 8 && extension_of(job.output) == ".gif")
        throw InputError("a GIF has only 256 colours; for --bit-depth 16, write .mp4, .webm or numbered pictures");
    for (const Keyframe& keyframe : job.animation.keyframes)
        check_suits_device(keyframe.scene.subject, {.device = job.device});
    if (is_video(job.output)) {
        check_writable(job.output);
        find_ffmpeg();
    }
    std::error_code error;
    std::filesystem::create_directories(files.folder(), error);
    if (error) throw InputError("cannot make the folder {}: {}", files.folder().string(), error.message());
    check_writable(files.path(range.first));
}

AnimationOutcome run(const AnimationJob& job, Observer& observer, const Cluster& cluster) {
    AnimationExport video(job, observer);
    AnimationOutcome& outcome = video.outcome;
    Failures& failures = outcome.failures;
    const bool encodes = is_video(job.output);
    const auto render_own_share = [&] {
        if (!encodes || cluster.ranks() > 1) video.render_frames(nullptr, cluster.rank(), cluster.ranks());
    };
    outcome.is_whole = cluster.attempt_on_leader(failures, [&] { video.claim_output(); }) &&
                       cluster.attempt(failures, [&] { video.match_released_frames(); }) &&
                       cluster.attempt(failures, render_own_share);
    // By the ranks' own count, since rank 0 finds their frames kept.
    std::array<double, 3> sums{};
    for (const auto& rank :
         cluster.gather(std::array<double, 3>{1.0 * outcome.done, 1.0 * outcome.kept, outcome.setup_seconds}))
        std::ranges::transform(sums, rank, sums.begin(), std::plus{});
    if (outcome.is_whole && encodes)
        outcome.is_whole = cluster.attempt_on_leader(failures, [&] { video.make_video(); });
    if (cluster.ranks() > 1) {
        outcome.done = static_cast<int>(sums[0]);
        outcome.kept = static_cast<int>(sums[1]);
        outcome.setup_seconds = sums[2];
    }
    if (outcome.is_whole && cluster.leads()) video.remove_spent_frames();
    outcome.seconds = observer.seconds();
    return std::move(outcome);
}

}  // namespace buddhabrot
