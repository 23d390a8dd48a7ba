#include "cli/render_command.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "cli/parts_command.hpp"
#include "cli/shared_render.hpp"
#include "io/checkpoint.hpp"
#include "io/output.hpp"
#include "io/source.hpp"
#include "render/caveat.hpp"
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
    bool in_parts = false;
    SampleStream stream;
    StopRule stop;
    std::size_t scene_bytes = 0;
};

bool has_stop_flag(const RenderCommand& command) {
    return command.stop.seconds || command.stop.samples || command.stop.noise;
}

StopRule stop_rule(const RenderCommand& command, const Subject& subject) {
    StopRule rule = has_stop_flag(command) ? command.stop : kDefaultStop;
    if (why_empty(subject)) rule.seconds = kSecondsForEmptyScene;
    return rule;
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
    std::optional<RecoveryCheckpoint> recovery;  // if it samples with no --checkpoint
    bool has_failed_to_save = false;
};

// All that decides the samples but the subject. Another command must neither continue its checkpoint nor remove it.
std::string job_description(const RenderCommand& command, const Job& job) {
    const StopRule& stop = command.stop;
    std::string text = fmt::format("{} {} {} {} {} {}", stop.seconds.value_or(0), stop.samples.value_or(0),
                                   stop.noise.value_or(0), command.seed ? std::to_string(*command.seed) : "",
                                   static_cast<int>(command.sampler), job.first_stream);
    for (const SampleStream& stream : job.rendering.streams) text += fmt::format(" {}/{}", stream.seed, stream.stream);
    return text;
}

// Goes on from what the same command has left unfinished, with what remains of its time and its samples.
void recover(const RenderCommand& command, Job& job, JobPlan& plan) {
    Rendering& rendering = job.rendering;
    const std::optional<Rendering> left =
        job.recovery.emplace(command.delivery.outputs.at(0), rendering.scene.subject, job_description(command, job))
            .find();
    if (!left) return;
    const fs::path& path = job.recovery->path();
    const std::uint64_t samples = left->estimate.samples - std::min(left->estimate.samples, rendering.estimate.samples);
    const double seconds = left->estimate.seconds - rendering.estimate.seconds;
    const std::string offer =
        fmt::format("an earlier run of this command has left {} samples, the work of {}, in {}",
                    count_text(static_cast<double>(samples)), duration_text(seconds), path.string());
    StopRule& stop = plan.stop;
    if (stop.samples) *stop.samples -= std::min(*stop.samples, samples);
    if (command.seed && stop.samples) {
        complain(
            fmt::format("{}. Starting afresh, since --seed with --samples promises the same bits; to go on instead, "
                        "add --checkpoint {} --samples {}",
                        offer, shell_word(path), std::max<std::uint64_t>(*stop.samples, 1)));
        stop.samples = command.stop.samples;
        return;
    }
    complain(offer + ". Going on from there; delete it to start afresh");
    if (stop.seconds) *stop.seconds -= std::min(*stop.seconds, seconds);
    const Scene scene = rendering.scene;
    rendering = {};
    rendering = read_checkpoint(path);
    rendering.scene = scene;
}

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
    const std::vector<fs::path>& outputs = command.delivery.outputs;
    for (const fs::path& output : outputs) check_size(output, scene.subject.size);
    const RenderOptions options{.sampler = command.sampler, .device = command.device};
    if (outputs.size() == 1 && is_tiff(outputs[0]) && command.checkpoint.empty() && !source.is_checkpoint &&
        (command.parts > 1 || needs_parts(scene.subject, options))) {
        plan.in_parts = true;
        plan.stop = stop_rule(command, scene.subject);
        return plan;
    }
    if (command.parts > 1) throw InputError("--parts takes one .tif as the only output, and no checkpoint");
    if (plan.sample) {
        const auto other_ranks = static_cast<std::size_t>(cluster.ranks_on_this_machine() - 1);
        check_fits_in_memory(scene.subject, other_ranks * render_memory_bytes(scene.subject, options), options);
        check_suits_device(scene.subject, options);
    }
    if (resumes) add_saved_work(rendering, command);
    if (plan.sample) {
        plan.stop = stop_rule(command, scene.subject);
        if (command.checkpoint.empty()) recover(command, job, plan);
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

// The pace bounds what a kill loses. mpirun kills its ranks even on Ctrl-C, before a large image can be saved.
SavePace save_pace(const RenderCommand& command, const Cluster& cluster) {
    if (command.checkpoint_interval) return {*command.checkpoint_interval, *command.checkpoint_interval};
    SavePace pace;
    if (cluster.ranks() > 1) pace.shortest = 60;
    if (cluster.ranks() > 1 || !command.checkpoint.empty()) pace.longest = 300;
    return pace;
}

// The samples are safe in memory, and the disk may have room again later, so a failure does not end the render.
void save_interim(const RenderCommand& command, Job& job, ProgressBar& bar) {
    try {
        job.recovery ? job.recovery->save(job.rendering) : write_output(command.checkpoint, job.rendering);
        job.has_failed_to_save = false;
    } catch (const std::exception& error) {
        if (std::exchange(job.has_failed_to_save, true)) return;
        bar.clear();
        complain(fmt::format("warning: no checkpoint was saved: {}; sampling goes on", message_of(error)));
    }
}

// Leaves the estimate of all ranks in `job`, and returns the exit status so far.
int sample(const RenderCommand& command, const JobPlan& plan, Cluster& cluster, const StopSignals& signals,
           Clock::time_point start, Job& job, Work& work) {
    Estimate& estimate = job.rendering.estimate;
    const bool leads = cluster.rank() == 0;
    const RenderOptions options{.sampler = command.sampler,
                                .seed = plan.stream.seed,
                                .stream = plan.stream.stream,
                                .device = command.device,
                                .warn = warn_once};
    if (const auto caveat = caveat_of(job.rendering.scene.subject); caveat && leads) warn_once(*caveat);
    SharedRender render(cluster, job.rendering.scene.subject, options, plan.stop, start, std::move(estimate));
    ProgressBar bar(leads && !command.delivery.quiet);
    const SavePace pace = save_pace(command, cluster);
    for (double seconds_to_save = 0; !render.run_for(pace.interval(seconds_to_save), signals, bar);) {
        const Clock::time_point began = Clock::now();
        estimate = render.estimate();
        if (leads) save_interim(command, job, bar);
        estimate = {};
        seconds_to_save = seconds_since(began);
    }
    estimate = render.estimate();
    work.samples = render.new_samples();
    work.seed = plan.stream.seed;
    if (command.device != Device::kCpu) work.gpu = render.gpu_report();
    return render.exit_status();
}

// Before the outputs, since a shutdown may not wait for them.
void keep_unfinished(Job& job) {
    try {
        job.recovery->save(job.rendering);
    } catch (const std::exception& error) {
        complain(fmt::format("warning: no checkpoint was saved: {}", message_of(error)));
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
    Job job;
    if (command.independent) {
        share_machine(launch.tasks_on_this_machine);
        // Tasks that were all given one seed still draw different samples, however often they are continued.
        if (put_rank_in_names(command, launch.rank)) job.first_stream = static_cast<std::uint64_t>(launch.rank) << 32;
    }
    const JobPlan plan = share_plan(command, *cluster, job);
    if (plan.refused) return 2;
    if (plan.in_parts) {
        const PartedImage image{job.rendering.scene,
                                command.delivery.outputs[0],
                                plan.stop,
                                command.delivery.bit_depth,
                                command.delivery.dpi,
                                save_pace(command, *cluster),
                                command.seed,
                                command.parts,
                                {.sampler = command.sampler,
                                 .stream = job.first_stream,
                                 .rank = cluster->rank(),
                                 .ranks = cluster->ranks(),
                                 .device = command.device,
                                 .warn = warn_once}};
        return render_in_parts(image, command.delivery, *cluster, signals);
    }
    if (!command.checkpoint.empty()) command.delivery.outputs.push_back(command.checkpoint);

    Work work;
    const int exit_status = plan.sample ? sample(command, plan, *cluster, signals, start, job, work) : 0;
    work.seconds = seconds_since(start);
    if (cluster->rank() != 0) return exit_status;

    work.recovery = job.recovery ? &*job.recovery : nullptr;
    // One who interrupts a short render wants no more than its outputs.
    const bool is_long = work.seconds > save_pace(command, *cluster).shortest;
    if (job.recovery && (exit_status == 1 || (exit_status != 0 && (is_long || !job.recovery->path().empty()))))
        keep_unfinished(job);
    const bool is_delivered = deliver(job.rendering, work, command.delivery);
    if (job.recovery && is_delivered && exit_status == 0) job.recovery->remove();
    if (job.recovery && !job.recovery->path().empty())
        complain(
            fmt::format("the work so far is in {}, where the same command finds it", job.recovery->path().string()));
    return is_delivered ? std::max(exit_status, signals.exit_status()) : 1;
}

}  // namespace buddhabrot
