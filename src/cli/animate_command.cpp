#include "cli/animate_command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>
#include <future>
#include <limits>

#include "animation/animation_export.hpp"
#include "animation/animation_file.hpp"
#include "base/allowance.hpp"
#include "base/files.hpp"
#include "base/system/signals.hpp"
#include "base/text.hpp"
#include "cli/cluster.hpp"
#include "cli/delivery.hpp"
#include "cli/progress_bar.hpp"
#include "guide/dive.hpp"
#include "io/source.hpp"
#include "io/video.hpp"
#include "scene/json.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// Not fresh on each run, so that the jobs that share an animation, and a run that continues one, match in their grain.
constexpr std::uint64_t kDefaultSeed = 1;

std::optional<FrameRange> parse_frames(std::string_view text) {
    if (text.empty()) return std::nullopt;
    constexpr int kLast = std::numeric_limits<int>::max();
    const std::size_t colon = text.find(':');
    const auto number = [&](std::string_view digits, int otherwise) {
        const double value = digits.empty() ? otherwise : parse_number(digits).value_or(-1);
        if (colon == std::string_view::npos || value < 0 || value > kLast || value != std::floor(value)) {
            throw InputError(
                fmt::format("--frames takes A:B, from frame A up to but without frame B, not \"{}\"", printable(text)));
        }
        return static_cast<int>(value);
    };
    return FrameRange{number(text.substr(0, colon), 0), number(text.substr(colon + 1), kLast)};
}

Animation animation_of(const AnimateOptions& options) {
    Animation animation = options.dive ? dive_to(with_settings(load_scene(options.source, complain), options.settings))
                                       : load_animation(options.source);
    if (!options.dive) {
        for (Keyframe& keyframe : animation.keyframes) keyframe.scene = with_settings(keyframe.scene, options.settings);
    }
    animation.size =
        options.size.empty() ? animation.keyframes[0].scene.subject.size : parse_size(options.size, "--size");
    animation.fps = options.fps.value_or(animation.fps);
    FrameBudget budget{options.seconds, std::nullopt, options.samples};
    if (options.noise_percent) budget.noise = *options.noise_percent / 100;
    if (budget != FrameBudget{}) animation.budget = budget;
    return animation;
}

void warn_of_empty_keyframes(const Animation& animation) {
    for (const Keyframe& keyframe : animation.keyframes) {
        if (const auto reason = why_empty(keyframe.scene.subject)) {
            complain(fmt::format("warning: the keyframe at {} s is empty: {}", keyframe.time, *reason));
        }
    }
}

// Tasks that were given different animations, or their own --frames, have already shared the work out.
std::unique_ptr<Cluster> join_animation(const AnimateOptions& options, const Launch& launch) {
    try {
        return join_cluster(options.independent ? Launch{} : launch);
    } catch (const NoClusterError&) {
        if (options.frames.empty()) throw;
        return std::make_unique<Cluster>();
    }
}

bool all_make_one_animation(const AnimateOptions& options, Cluster& cluster) {
    const std::string job = fmt::format("{}\n{}\n{}", options.source, options.output, options.frames);
    const std::vector<std::size_t> hashes = cluster.gather(std::hash<std::string>{}(job));
    return std::ranges::count(hashes, hashes[0]) == std::ssize(hashes);
}

// Null on every rank if any refused it, which the first of them has then said.
std::unique_ptr<AnimationExport> open_animation(const AnimateOptions& options, std::uint64_t seed, Cluster& cluster) {
    std::unique_ptr<AnimationExport> video;
    std::string refusal;
    try {
        const Animation animation = animation_of(options);
        const RenderOptions render{.seed = seed, .device = options.device, .warn = warn_once};
        video = std::make_unique<AnimationExport>(
            animation, AnimationOptions{options.output, parse_frames(options.frames), render, options.bit_depth});
        if (cluster.rank() == 0) warn_of_empty_keyframes(animation);
    } catch (const InputError& error) {
        refusal = error.what();
    }
    const std::vector<int> refused = cluster.gather(video ? 0 : 1);
    const auto first = std::ranges::find(refused, 1);
    if (first - refused.begin() == cluster.rank()) complain(refusal);
    return first == refused.end() ? std::move(video) : nullptr;
}

struct ExportState {
    AnimationProgress progress;
    int exit_status = 0;
    bool is_running = false;
    bool is_whole = true;
};

// Runs `work` on every rank, and returns the state of them all together.
ExportState run_with_progress(AnimationExport& video, const std::function<bool()>& work, Cluster& cluster,
                              const StopSignals& signals, bool quiet) {
    ProgressBar bar(!quiet);
    std::future<bool> whole = std::async(std::launch::async, work);
    ExportState mine{.progress = {}, .is_running = true};
    for (;;) {
        if (mine.is_running && whole.wait_for(std::chrono::milliseconds(30)) == std::future_status::ready) {
            mine.is_whole = whole.get();
            mine.is_running = false;
        }
        mine.progress = video.progress();
        mine.exit_status = signals.exit_status();
        ExportState all{{.frames = mine.progress.frames}};
        for (const ExportState& rank : cluster.gather(mine)) {
            all.progress.done += rank.progress.done;
            all.progress.kept += rank.progress.kept;
            all.progress.seconds = std::max(all.progress.seconds, rank.progress.seconds);
            all.progress.setup_seconds += rank.progress.setup_seconds;
            all.exit_status = std::max(all.exit_status, rank.exit_status);
            all.is_running = all.is_running || rank.is_running;
            all.is_whole = all.is_whole && rank.is_whole;
        }
        if (!all.is_running) return all;
        if (all.exit_status != 0) video.cancel();
        const AnimationProgress& progress = all.progress;
        // Kept frames take no time, so they would spoil the time left.
        bar.update((progress.done - progress.kept) / std::max<double>(progress.frames - progress.kept, 1),
                   fmt::format("{} of {} frames", progress.done, progress.frames));
    }
}

// Each rank takes a run of the frames. Then rank 0 encodes the video, and renders any frame that it cannot see.
ExportState make_video(AnimationExport& video, const AnimateOptions& options, Cluster& cluster,
                       const StopSignals& signals) {
    Cluster alone;
    const auto run_whole = [&] {
        return run_with_progress(
            video, [&] { return video.run(); }, alone, signals, options.quiet);
    };
    if (cluster.ranks() == 1) return run_whole();
    ExportState state = run_with_progress(
        video, [&] { return video.run_share(cluster.rank(), cluster.ranks()); }, cluster, signals,
        options.quiet || cluster.rank() != 0);
    if (!state.is_whole || cluster.rank() != 0 || !is_video(options.output)) return state;
    const ExportState encoded = run_whole();
    state.progress.seconds += encoded.progress.seconds;
    return {state.progress, encoded.exit_status, false, encoded.is_whole};
}

}  // namespace

int run_animate(AnimateOptions options) {
    if (extension_of(options.output) == ".toml") {
        const Animation animation = animation_of(options);
        check_animation(animation);
        check_writable(options.output);
        write_file(options.output, animation_to_toml(animation));
        return 0;
    }
    const Launch launch = read_launch();
    share_machine(launch.tasks_on_this_machine);
    if (options.independent) {
        options.source = with_rank(options.source, launch.rank);
        options.output = with_rank(options.output, launch.rank);
    }
    const std::unique_ptr<Cluster> joined = join_animation(options, launch);
    Cluster alone;
    Cluster& cluster = all_make_one_animation(options, *joined) ? *joined : alone;
    const std::uint64_t seed = options.seed.value_or(kDefaultSeed);
    const std::unique_ptr<AnimationExport> video = open_animation(options, seed, cluster);
    if (!video) return 2;

    const StopSignals signals;
    const auto [progress, exit_status, is_running, whole] = make_video(*video, options, cluster, signals);
    if (cluster.rank() != 0) return whole ? 0 : exit_status;
    if (options.json) {
        const Json fields{{"frames", progress.frames},
                          {"done", progress.done},
                          {"kept", progress.kept},
                          {"seconds", progress.seconds},
                          {"setup_seconds", progress.setup_seconds},
                          {"seed", seed}};
        fmt::print("{}", json_line(fields));
    }
    if (!whole) {
        fmt::print(stderr, "stopped with {} of {} frames in {}; the same command goes on from there\n", progress.done,
                   progress.frames, printable(video->frame_folder().string()));
        return exit_status;
    }
    if (options.quiet || options.json) return 0;
    fmt::print(stderr, "Wrote {}: {} frames in {}{}\n", printable(options.output), progress.frames,
               duration_text(progress.seconds),
               progress.kept > 0 ? fmt::format(", {} of them kept from before", progress.kept) : "");
    return 0;
}

}  // namespace buddhabrot
