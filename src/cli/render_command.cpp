#include "cli/render_command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "cli/shared_render.hpp"
#include "io/checkpoint.hpp"
#include "io/output.hpp"
#include "io/source.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

constexpr StopRule kDefaultStop{.seconds = 60, .samples = std::nullopt, .noise = 0.02};
// Enough for a scene that is known to be empty, whatever was asked for.
constexpr double kSecondsForEmptyScene = 0.1;

// What rank 0 works out from the files, and tells the others.
struct JobPlan {
    bool refused = false;
    bool sample = false;
    SampleStream stream;
    std::size_t scene_bytes = 0;
};

bool has_stop_flag(const RenderCommand& command) {
    return command.stop.seconds || command.stop.samples || command.stop.noise;
}

bool same_file(const fs::path& first, const fs::path& second) {
    std::error_code ignored;
    return fs::equivalent(first, second, ignored);
}

void check_outputs(const RenderCommand& command) {
    if (command.delivery.outputs.empty() && command.checkpoint.empty()) {
        throw InputError("render needs an output: add -o FILE, such as -o picture.png");
    }
    for (const fs::path& output : command.delivery.outputs) {
        if (format_of(output).content == Content::kCheckpoint && same_file(output, command.source)) {
            throw InputError(
                fmt::format("cannot write {0}: a checkpoint given as SOURCE is never changed; choose "
                            "another name, or continue it with --checkpoint {0}",
                            output.string()));
        }
        check_output(output);
    }
    if (command.checkpoint.empty()) return;
    if (extension_of(command.checkpoint) != ".ckpt") {
        throw InputError(
            fmt::format("--checkpoint {}: a checkpoint's name must end in .ckpt", command.checkpoint.string()));
    }
    check_writable(command.checkpoint);
}

// Takes in the work that --checkpoint already holds.
void add_saved_work(Rendering& rendering, const RenderCommand& command) {
    const std::string name = command.checkpoint.string();
    check_same_subject(read_checkpoint_header(name).scene.subject, name, rendering.scene.subject, "this render");
    Rendering saved = read_checkpoint(name);
    // As when the same command is run again.
    const bool holds_source = std::ranges::all_of(
        rendering.streams, [&](const SampleStream& stream) { return std::ranges::count(saved.streams, stream) > 0; });
    if (holds_source) {
        saved.scene = rendering.scene;
        rendering = std::move(saved);
    } else if (shared_stream(rendering.streams, saved.streams)) {
        throw InputError(
            fmt::format("{} and {} share some of their samples, which would count twice; continue from one "
                        "of them",
                        command.source, name));
    } else {
        merge_into(rendering, saved);
    }
}

// What rank 0 holds.
struct Job {
    Rendering rendering;
    CheckpointClaims claims;
    std::uint64_t first_stream = 0;
};

// Refuses all bad input before any sampling, and leaves the scene and the work so far in `job`.
JobPlan make_plan(const RenderCommand& command, const Cluster& cluster, Job& job) {
    Rendering& rendering = job.rendering;
    check_outputs(command);
    job.claims.add(command.delivery.outputs);
    if (!command.checkpoint.empty()) job.claims.add({command.checkpoint});
    const bool resumes = !command.checkpoint.empty() && fs::exists(command.checkpoint);
    Opened source;
    if (resumes && (command.source.empty() || same_file(command.source, command.checkpoint))) {
        source.rendering.scene = read_checkpoint_header(command.checkpoint).scene;
    } else {
        source = open_source(command.source);
        std::ranges::for_each(source.notes, complain);
    }
    Scene scene = with_settings(source.rendering.scene, command.settings);
    if (command.size) scene.subject.size = *command.size;
    // A place that was too deep stays as deep as can be drawn at the size that is asked for.
    if (!source.notes.empty())
        scene.subject.view.span = std::max(scene.subject.view.span, least_span(scene.subject.view, scene.subject.size));
    validate(scene);
    if (const auto change = subject_difference(source.rendering.scene.subject, scene.subject);
        change && source.is_checkpoint) {
        throw InputError(
            fmt::format("{0}: only the look of a checkpoint can change, and its {1}. To start afresh from "
                        "its scene, write that with `render {0} -o scene.toml`",
                        command.source, *change));
    }
    check_resolvable(scene.subject);
    rendering = std::move(source.rendering);
    rendering.scene = scene;

    JobPlan plan;
    const bool only_scenes = std::ranges::all_of(
        command.delivery.outputs, [](const fs::path& output) { return format_of(output).content == Content::kScene; });
    const bool exports = source.is_checkpoint && !has_stop_flag(command);
    plan.sample = !exports && !(only_scenes && command.checkpoint.empty());
    if (plan.sample) {
        const auto other_ranks = static_cast<std::size_t>(cluster.ranks_on_this_machine() - 1);
        const RenderOptions options{.sampler = command.sampler, .device = command.device};
        check_fits_in_memory(scene.subject, other_ranks * render_memory_bytes(scene.subject, options), options);
        check_suits_device(scene.subject, options);
    }
    if (resumes) add_saved_work(rendering, command);
    if (plan.sample) {
        plan.stream = unused_stream(rendering.streams, command.seed ? *command.seed : fresh_seed());
        plan.stream.stream = std::max(plan.stream.stream, job.first_stream);
        rendering.streams.push_back(plan.stream);
    }
    return plan;
}

JobPlan share_plan(const RenderCommand& command, Cluster& cluster, Job& job) {
    Rendering& rendering = job.rendering;
    if (cluster.ranks() == 1) return make_plan(command, cluster, job);
    JobPlan plan;
    std::string scene;
    try {
        if (cluster.rank() == 0) plan = make_plan(command, cluster, job);
        scene = scene_to_text(rendering.scene);
        plan.scene_bytes = scene.size();
    } catch (const InputError& error) {
        complain(error.what());
        plan.refused = true;
    }
    cluster.broadcast(std::as_writable_bytes(std::span(&plan, 1)));
    if (plan.refused) return plan;
    scene.resize(plan.scene_bytes);
    cluster.broadcast(std::as_writable_bytes(std::span(scene)));
    rendering.scene = scene_from_text(scene, "the scene of rank 0");
    return plan;
}

StopRule stop_rule(const RenderCommand& command, const Subject& subject) {
    StopRule rule = has_stop_flag(command) ? command.stop : kDefaultStop;
    if (why_empty(subject)) rule.seconds = kSecondsForEmptyScene;
    return rule;
}

// The samples are safe in memory, and the disk may have room again later, so a failure does not end the render.
void save_interim(const fs::path& checkpoint, const Rendering& rendering, ProgressBar& bar) {
    try {
        write_output(checkpoint, rendering);
    } catch (const std::exception& error) {
        bar.clear();
        complain(fmt::format("warning: {}; sampling goes on", error.what()));
    }
}

// Returns whether the name of any file that is written had {rank} in it.
bool put_rank_in_names(RenderCommand& command, int rank) {
    const auto written = [&] { return std::pair(command.checkpoint, command.delivery.outputs); };
    const auto before = written();
    command.source = with_rank(command.source, rank);
    command.checkpoint = with_rank(command.checkpoint.string(), rank);
    for (fs::path& output : command.delivery.outputs) output = with_rank(output.string(), rank);
    return written() != before;
}

}  // namespace

int run_render(RenderCommand command) {
    const Clock::time_point start = Clock::now();
    const StopSignals signals;
    const Launch launch = read_launch();
    const std::unique_ptr<Cluster> cluster = join_cluster(command.independent ? Launch{} : launch);
    const bool leads = cluster->rank() == 0;
    Job job;
    Rendering& rendering = job.rendering;
    if (command.independent) {
        share_machine(launch.tasks_on_this_machine);
        // Tasks that were all given one seed still draw different samples, however often they are continued.
        if (put_rank_in_names(command, launch.rank)) job.first_stream = static_cast<std::uint64_t>(launch.rank) << 32;
    }
    const JobPlan plan = share_plan(command, *cluster, job);
    if (plan.refused) return 2;

    Work work;
    int exit_status = 0;
    if (plan.sample) {
        const Subject& subject = rendering.scene.subject;
        const RenderOptions options{.sampler = command.sampler,
                                    .seed = plan.stream.seed,
                                    .stream = plan.stream.stream,
                                    .device = command.device,
                                    .warn = warn_of_idle_gpu};
        SharedRender render(*cluster, subject, options, stop_rule(command, subject), start,
                            std::move(rendering.estimate));
        ProgressBar bar(leads && !command.delivery.quiet);
        const double interval =
            command.checkpoint.empty() ? std::numeric_limits<double>::infinity() : command.checkpoint_interval;
        while (!render.run_for(interval, signals, bar)) {
            rendering.estimate = render.estimate();
            if (leads) save_interim(command.checkpoint, rendering, bar);
            rendering.estimate = {};
        }
        rendering.estimate = render.estimate();
        work.samples = render.new_samples();
        work.seed = plan.stream.seed;
        work.gpu = render.gpu_report();
        exit_status = render.exit_status();
    }
    work.seconds = seconds_since(start);
    if (!leads) return exit_status;

    Delivery delivery = command.delivery;
    if (!command.checkpoint.empty()) delivery.outputs.push_back(command.checkpoint);
    if (!deliver(std::move(rendering), work, delivery)) return 1;
    return std::max(exit_status, signals.exit_status());
}

}  // namespace buddhabrot
