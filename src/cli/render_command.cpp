#include "cli/commands.hpp"

#include <algorithm>
#include <map>

#include "base/parallel.hpp"
#include "base/system/resources.hpp"
#include "cli/cluster.hpp"
#include "io/checkpoint.hpp"
#include "io/formats.hpp"
#include "io/source.hpp"
#include "scene/validate.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

bool same_file(const fs::path& first, const fs::path& second) {
    std::error_code ignored;
    return fs::equivalent(first, second, ignored);
}

// Gives the job its scene, and returns the source's samples, if it has any.
std::optional<Rendering> open_render_source(RenderCommand& command) {
    JobSpec& job = command.job;
    if (job.outputs.empty() && job.checkpoint.empty())
        throw InputError("render needs an output: add -o FILE, such as -o picture.png");
    for (const fs::path& output : job.outputs) {
        if (format_of(output).content != Content::kCheckpoint || !same_file(output, command.source)) continue;
        throw InputError(
            "cannot write {0}: a checkpoint given as SOURCE is never changed; choose another name, or "
            "continue it with --checkpoint {0}",
            output.string());
    }
    check_outputs(job);
    Opened source;
    if (fs::exists(job.checkpoint) && (command.source.empty() || same_file(command.source, job.checkpoint))) {
        source.rendering.scene = read_checkpoint_header(job.checkpoint).scene;
    } else {
        source = open_source(command.source);
        std::ranges::for_each(source.notes, complain);
    }
    job.scene = with_look_and_settings(source.rendering.scene, command.settings);
    Subject& subject = job.scene.subject;
    if (command.size) subject.size = *command.size;
    // A place that was too deep stays as deep as can be drawn at the size that is asked for.
    if (!source.notes.empty()) subject.view.span = std::max(subject.view.span, least_span(subject.view, subject.size));
    validate(job.scene);
    if (const auto change = subject_difference(source.rendering.scene.subject, subject);
        change && source.is_checkpoint) {
        throw InputError(
            "{0}: only the look of a checkpoint can change, and its {1}. To start afresh from "
            "its scene, write that with `render {0} -o scene.toml`",
            command.source, *change);
    }
    check_resolvable(subject);
    return source.is_checkpoint ? std::optional(std::move(source.rendering)) : std::nullopt;
}

// Returns whether the name of any file that is written had {rank} in it.
bool put_rank_in_names(RenderCommand& command, int rank) {
    JobSpec& job = command.job;
    const auto before = std::pair(job.checkpoint, job.outputs);
    command.source = with_rank(command.source, rank);
    job.checkpoint = with_rank(job.checkpoint.string(), rank);
    for (fs::path& output : job.outputs) output = with_rank(output.string(), rank);
    return std::pair(job.checkpoint, job.outputs) != before;
}

// Checks a checkpoint against those before it, which are the `holders` of their streams.
void check_mergeable(const Rendering& rendering, const std::string& name, const RenderCommand& command,
                     std::map<SampleStream, std::string>& holders) {
    check_same_subject(rendering.scene.subject, name, command.job.scene.subject, command.checkpoints[0]);
    for (const SampleStream& stream : rendering.streams) {
        const auto [holder, is_new] = holders.emplace(stream, name);
        if (is_new) continue;
        throw InputError(
            "{} and {} hold the same samples (of seed {}), which would count twice; leave "
            "one out. Runs to be merged need different seeds",
            holder->second, name, stream.seed);
    }
}

int run_and_report(const RenderCommand& command, std::optional<Rendering> source, TerminalObserver& terminal,
                   const Cluster& cluster) {
    terminal.wants_bar = cluster.leads() && !command.reporting.quiet;
    const Outcome outcome = run(command.job, std::move(source), Store(), terminal, cluster);
    const int status = terminal.conclude(outcome.failures, cluster);
    if (cluster.leads()) report(command.job, outcome, command.reporting);
    return status;
}

}  // namespace

int run_render(RenderCommand command) {
    TerminalObserver terminal;
    const Launch launch = read_launch();
    const std::unique_ptr<Cluster> cluster = join_cluster(command.independent ? Launch{} : launch);
    if (command.independent) {
        share_machine(launch.tasks_on_this_machine);
        // Tasks that were all given one seed still draw different samples, however often they are continued.
        if (put_rank_in_names(command, launch.rank))
            command.job.first_stream = static_cast<std::uint64_t>(launch.rank) << 32;
    }
    std::optional<Rendering> source;
    Failures refusal;
    if (!cluster->attempt_on_leader(refusal, [&] { source = open_render_source(command); }))
        return terminal.conclude(refusal, *cluster);
    return run_and_report(command, std::move(source), terminal, *cluster);
}

int run_merge(RenderCommand command) {
    TerminalObserver terminal;
    check_outputs(command.job);
    const std::string& first = command.checkpoints.at(0);
    const Scene stored = read_checkpoint_header(first).scene;
    command.job.scene = with_look_and_settings(stored, command.settings);
    const Subject& subject = command.job.scene.subject;
    check_same_subject(stored.subject, first, subject, "--set asks for");

    // From the headers, so that a refusal does not wait for hundreds of files to be read.
    std::map<SampleStream, std::string> holders;
    for (const std::string& name : command.checkpoints)
        check_mergeable(read_checkpoint_header(name), name, command, holders);
    const std::size_t needed = 2 * sizeof(float) * subject.size.pixels() * subject.layers.size();
    if (needed > usable_memory_bytes()) {
        throw InputError("merging these needs {} of memory, and there is {}", bytes_text(static_cast<double>(needed)),
                         bytes_text(static_cast<double>(usable_memory_bytes())));
    }

    // Jobs that are still running can have replaced their files since.
    holders.clear();
    std::optional<Rendering> total;
    for (const std::string& name : command.checkpoints) {
        // Part of a merge is not worth saving: the checkpoints still hold all of it.
        if (terminal.stopped()) return terminal.conclude({}, kAlone);
        Rendering next = read_checkpoint(name);
        check_mergeable(next, name, command, holders);
        if (total) {
            merge_into(*total, next);
        } else {
            total = std::move(next);
        }
    }
    return run_and_report(command, std::move(total), terminal, kAlone);
}

}  // namespace buddhabrot
