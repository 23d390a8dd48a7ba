#include "cli/commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "animation/animation_file.hpp"
#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/text.hpp"
#include "cli/cluster.hpp"
#include "guide/sights.hpp"
#include "io/source.hpp"
#include "scene/json.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

std::optional<FrameRange> parse_frames(std::string_view text) {
    if (text.empty()) return std::nullopt;
    constexpr int kLast = std::numeric_limits<int>::max();
    const std::size_t colon = text.find(':');
    const auto number = [&](std::string_view digits, int otherwise) {
        const double value = digits.empty() ? otherwise : parse_number(digits).value_or(-1);
        if (colon == std::string_view::npos || value < 0 || value > kLast || value != std::floor(value)) {
            throw InputError("--frames takes A:B, from frame A up to but without frame B, not \"{}\"", printable(text));
        }
        return static_cast<int>(value);
    };
    return FrameRange{number(text.substr(0, colon), 0), number(text.substr(colon + 1), kLast)};
}

Animation animation_of(const AnimateCommand& command) {
    Animation animation = command.dive
                              ? dive_to(with_look_and_settings(load_scene(command.source, complain), command.settings))
                              : load_animation(command.source);
    if (!command.dive) {
        for (Keyframe& keyframe : animation.keyframes)
            keyframe.scene = with_look_and_settings(keyframe.scene, command.settings);
    }
    animation.size = command.size.value_or(animation.keyframes[0].scene.subject.size);
    animation.fps = command.fps.value_or(animation.fps);
    if (command.stop != StopRule{}) animation.budget = command.stop;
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
std::unique_ptr<Cluster> join_animation(const AnimateCommand& command, const Launch& launch) {
    try {
        return join_cluster(command.independent ? Launch{} : launch);
    } catch (const NoClusterError&) {
        if (command.frames.empty()) throw;
        return std::make_unique<Cluster>();
    }
}

bool all_make_one_animation(const AnimateCommand& command, const Cluster& cluster) {
    const std::string job = fmt::format("{}\n{}\n{}", command.source, command.job.output.string(), command.frames);
    const std::vector<std::size_t> hashes = cluster.gather(std::hash<std::string>{}(job));
    return std::ranges::count(hashes, hashes[0]) == std::ssize(hashes);
}

void report_animation(const AnimateCommand& command, const AnimationOutcome& outcome) {
    if (command.reporting.json) {
        const Json fields{{"frames", outcome.frames},
                          {"done", outcome.done},
                          {"kept", outcome.kept},
                          {"seconds", outcome.seconds},
                          {"setup_seconds", outcome.setup_seconds},
                          {"seed", command.job.seed}};
        fmt::print("{}", json_line(fields));
    }
    if (!outcome.is_whole) {
        say(fmt::format("stopped with {} of {} frames in {}; the same command goes on from there", outcome.done,
                        outcome.frames, outcome.folder.string()));
    } else if (!command.reporting.quiet && !command.reporting.json) {
        say(fmt::format("Wrote {}: {} frames in {}{}", command.job.output.string(), outcome.frames,
                        duration_text(outcome.seconds),
                        outcome.kept > 0 ? fmt::format(", {} of them kept from before", outcome.kept) : ""));
    }
}

}  // namespace

int run_animate(AnimateCommand command) {
    AnimationJob& job = command.job;
    if (extension_of(job.output) == ".toml") {
        const Animation animation = animation_of(command);
        check_animation(animation);
        check_writable(job.output);
        write_file(job.output, animation_to_toml(animation));
        return 0;
    }
    const Launch launch = read_launch();
    share_machine(launch.tasks_on_this_machine);
    if (command.independent) {
        command.source = with_rank(command.source, launch.rank);
        job.output = with_rank(job.output.string(), launch.rank);
    }
    const std::unique_ptr<Cluster> joined = join_animation(command, launch);
    const Cluster& cluster = all_make_one_animation(command, *joined) ? *joined : kAlone;
    TerminalObserver terminal;
    terminal.wants_bar = cluster.leads() && !command.reporting.quiet;
    const auto open = [&] {
        job.animation = animation_of(command);
        job.frames = parse_frames(command.frames);
        check_job(job);
        if (cluster.leads()) warn_of_empty_keyframes(job.animation);
    };
    if (Failures refusal; !cluster.attempt(refusal, open)) return terminal.conclude(refusal, cluster);
    const AnimationOutcome outcome = run(job, terminal, cluster);
    const int status = terminal.conclude(outcome.failures, cluster);
    if (cluster.leads() && outcome.failures.exit_status != 2) report_animation(command, outcome);
    return outcome.is_whole ? 0 : status;
}

}  // namespace buddhabrot
