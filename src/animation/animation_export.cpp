#include "animation/animation_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <future>
#include <limits>
#include <string>
#include <utility>

#include "animation/frame_renderer.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/images.hpp"
#include "io/video.hpp"
#include "jobs/job_spec.hpp"
#include "jobs/store.hpp"
#include "jobs/unfinished_work.hpp"

namespace buddhabrot {

// The numbered pictures that an animation's frames are kept in.
class FrameFiles {
public:
    // For a video, they are in a folder beside it. Throws an InputError if `output` is neither that nor a pattern.
    explicit FrameFiles(const std::filesystem::path& output);

    const std::filesystem::path& folder() const { return folder_; }
    std::filesystem::path path(int frame) const;
    // Of the files that there are.
    std::vector<int> numbers() const;
    // Whether the file is a frame that this program has made, even a damaged one.
    bool is_ours(int frame) const;
    // Whether it is whole and of this job, and whether moreover an earlier release has made it.
    bool holds(int frame, const JobSpec& job) const;
    bool holds_released(int frame, const JobSpec& job) const;

private:
    // Empty unless it is whole.
    std::string text_of(int frame) const;

    std::filesystem::path folder_;
    std::string prefix_;
    int digits_ = 6;
    std::string suffix_ = ".png";
};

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
        lock_ = lock(name, [&](const std::string& warning) { observer_.warn(warning); });
        for (const int frame : files_.numbers()) {
            if (frame < range_.first || frame >= range_.end || files_.is_ours(frame)) continue;
            throw InputError(
                fmt::format("{} is not a frame that buddhabrot has made, and would be replaced; choose "
                            "another name, or move it away",
                            files_.path(frame).string()));
        }
    }

    // The rest has to look like the frames that an earlier release has left.
    void match_released_frames() {
        const std::vector<int> numbers = files_.numbers();
        for (const ReleasedLook look : kReleasedLooks) {
            AnimationJob released = job_;
            for (Keyframe& keyframe : released.animation.keyframes) keyframe.scene = as_released(keyframe.scene, look);
            const auto is_left = [&](int frame) { return files_.holds_released(frame, job_of_frame(released, frame)); };
            if (std::ranges::none_of(numbers, is_left)) continue;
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
            const bool is_copied = twin != frame && !files_.holds(frame, spec) && files_.holds(twin, spec);
            if (is_copied) write_file(files_.path(frame), bytes_of_frame(twin));
            std::optional<FramePixels> picture;
            if (!files_.holds(frame, spec)) picture = renderer.render(frame);
            outcome.setup_seconds += renderer.take_setup_seconds();
            if (writing.valid()) writing.wait();
            auto finish = [this, frame, video, count, is_copied, picture = std::move(picture), text = job_text(spec)] {
                const auto write = [&](const auto& rgb) {
                    write_frame(files_.path(frame), job_.animation.size, rgb, text);
                };
                if (picture) std::visit(write, *picture);
                count_frame(!picture && !is_copied, count);
                if (video != nullptr) add_frame(frame, *video);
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
            for (int frame = range_.first; frame < range_.end; ++frame) add_frame(frame, video);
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

    std::string bytes_of_frame(int frame) const {
        return read_file(files_.path(frame), std::numeric_limits<std::int32_t>::max());
    }

    void add_frame(int frame, VideoWriter& video) const { video.add_frame(bytes_of_frame(frame)); }

    AnimationJob job_;
    Observer& observer_;
    const FrameRange range_;
    const FrameFiles files_;
    Lock lock_;
};

constexpr int kMostDigits = 12;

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
    if (error) throw InputError(fmt::format("cannot make the folder {}: {}", files.folder().string(), error.message()));
    check_writable(files.path(range.first));
}

AnimationOutcome run(const AnimationJob& job, Observer& observer, const Cluster& cluster) {
    AnimationExport video(job, observer);
    AnimationOutcome& outcome = video.outcome;
    const auto step = [&](bool takes_part, const auto& action) {
        return attempt_step(cluster, outcome.failures, [&] { takes_part ? action() : void(); });
    };
    const bool encodes = is_video(job.output);
    outcome.is_whole =
        step(cluster.leads(), [&] { video.claim_output(); }) && step(true, [&] { video.match_released_frames(); }) &&
        step(!encodes || cluster.ranks() > 1, [&] { video.render_frames(nullptr, cluster.rank(), cluster.ranks()); });
    // By the ranks' own count, since rank 0 finds their frames kept.
    std::array<double, 3> sums{};
    for (const auto& rank :
         cluster.gather(std::array<double, 3>{1.0 * outcome.done, 1.0 * outcome.kept, outcome.setup_seconds}))
        std::ranges::transform(sums, rank, sums.begin(), std::plus{});
    outcome.is_whole = outcome.is_whole && step(cluster.leads() && encodes, [&] { video.make_video(); });
    if (cluster.ranks() > 1) {
        outcome.done = static_cast<int>(sums[0]);
        outcome.kept = static_cast<int>(sums[1]);
        outcome.setup_seconds = sums[2];
    }
    if (outcome.is_whole && cluster.leads()) video.remove_spent_frames();
    outcome.seconds = observer.seconds();
    return std::move(outcome);
}

FrameFiles::FrameFiles(const std::filesystem::path& output) {
    if (is_video(output)) {
        folder_ = output.string() + ".frames";
        return;
    }
    folder_ = output.has_parent_path() ? output.parent_path() : ".";
    const std::string name = output.filename().string();
    const std::size_t percent = name.rfind('%');
    const std::size_t letter =
        percent == std::string::npos ? percent : name.find_first_not_of("0123456789", percent + 1);
    const bool is_pattern = letter != std::string::npos && name[letter] == 'd';
    const double digits = is_pattern ? parse_number(name.substr(percent + 1, letter - percent - 1)).value_or(1) : 0;
    if (!is_pattern || digits > kMostDigits || extension_of(output) != ".png") {
        throw InputError(
            fmt::format("{}: a video goes to .mp4, .webm or .gif, or to numbered pictures such as frames/%04d.png",
                        printable(output.string())));
    }
    digits_ = std::max(1, static_cast<int>(digits));
    prefix_ = name.substr(0, percent);
    suffix_ = name.substr(letter + 1);
}

std::filesystem::path FrameFiles::path(int frame) const {
    return folder_ / fmt::format("{}{:0{}}{}", prefix_, frame, digits_, suffix_);
}

std::vector<int> FrameFiles::numbers() const {
    std::vector<int> numbers;
    for (const KeptWork& file : kept_in(folder_, prefix_, suffix_)) {
        const std::string name = file.path.filename().string();
        int number = -1;
        std::from_chars(name.data() + prefix_.size(), name.data() + name.size() - suffix_.size(), number);
        if (number >= 0 && path(number).filename() == name) numbers.push_back(number);
    }
    return numbers;
}

std::string FrameFiles::text_of(int frame) const try { return png_scene_text(path(frame)); } catch (const InputError&) {
    return "";
}

bool FrameFiles::is_ours(int frame) const {
    const auto has_heading = [](const std::string& text) {
        return text.find(kJobHeading) != std::string::npos || text.find(kReleasedFrameHeading) != std::string::npos;
    };
    // The text comes before the pixels, so a frame that is cut short still has it. An optimiser may have packed it.
    std::string start(std::size_t{1} << 16, '\0');
    start.resize(open_file(path(frame)).read(start.data(), std::ssize(start)).gcount());
    return start.empty() || has_heading(start) || has_heading(text_of(frame));
}

bool FrameFiles::holds(int frame, const JobSpec& job) const {
    const std::string text = text_of(frame);
    const std::optional<JobSpec> stored = parse_job(text);
    return stored ? makes_same_pixels(*stored, job) : text == released_frame_text(job);
}

bool FrameFiles::holds_released(int frame, const JobSpec& job) const {
    return text_of(frame) == released_frame_text(job);
}

}  // namespace buddhabrot
