#include "cli/animate_command.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <future>
#include <limits>

#include "animation/animation_export.hpp"
#include "animation/animation_file.hpp"
#include "base/posix/signals.hpp"
#include "base/text.hpp"
#include "cli/delivery.hpp"
#include "cli/progress_bar.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

// Not fresh on each run, so that the jobs that share a film, and a run that continues one, match in their grain.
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
    Animation animation = load_animation(options.source);
    for (Keyframe& keyframe : animation.keyframes) keyframe.scene = with_settings(keyframe.scene, options.settings);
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

// Whether the film is whole.
bool run_with_progress(AnimationExport& film, const StopSignals& signals, bool quiet) {
    ProgressBar bar(!quiet);
    std::future<bool> whole = std::async(std::launch::async, [&] { return film.run(); });
    while (whole.wait_for(std::chrono::milliseconds(30)) != std::future_status::ready) {
        if (signals.received()) film.cancel();
        const AnimationProgress progress = film.progress();
        // Kept frames take no time, so they would spoil the time left.
        bar.update((progress.done - progress.kept) / std::max<double>(progress.frames - progress.kept, 1),
                   fmt::format("{} of {} frames", progress.done, progress.frames));
    }
    return whole.get();
}

}  // namespace

int run_animate(const AnimateOptions& options) {
    const Animation animation = animation_of(options);
    const std::uint64_t seed = options.seed.value_or(kDefaultSeed);
    AnimationExport film(animation,
                         {options.output, parse_frames(options.frames), {.seed = seed, .threads = options.threads}});
    warn_of_empty_keyframes(animation);

    const StopSignals signals;
    const bool whole = run_with_progress(film, signals, options.quiet);
    const AnimationProgress progress = film.progress();
    if (options.json) {
        fmt::print(R"({{"frames": {}, "done": {}, "kept": {}, "seconds": {:.4f}, "setup_seconds": {:.4f}, "seed": {}}})"
                   "\n",
                   progress.frames, progress.done, progress.kept, progress.seconds, progress.setup_seconds, seed);
    }
    if (!whole) {
        fmt::print(stderr, "stopped with {} of {} frames in {}; the same command goes on from there\n", progress.done,
                   progress.frames, printable(film.frame_folder().string()));
        return signals.exit_status();
    }
    if (options.quiet || options.json) return 0;
    fmt::print(stderr, "Wrote {}: {} frames in {}{}\n", printable(options.output), progress.frames,
               duration_text(progress.seconds),
               progress.kept > 0 ? fmt::format(", {} of them kept from before", progress.kept) : "");
    return 0;
}

}  // namespace buddhabrot
