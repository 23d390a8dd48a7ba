#include "jobs/job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/files.hpp"
#include "base/system/process.hpp"
#include "io/checkpoint.hpp"
#include "io/formats.hpp"
#include "jobs/parts/part_grid.hpp"
#include "jobs/parts/parted_render.hpp"
#include "scene/scene_text.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {

namespace fs = std::filesystem;

namespace {

// Enough for a scene that is known to be empty, whatever was asked for.
constexpr double kSecondsForEmptyScene = 0.1;

// Jobs that share a checkpoint would replace each other's work.
std::vector<Lock> lock_checkpoints(const JobSpec& job, Observer& observer) {
    std::vector<Lock> locks;
    std::set<fs::path> locked;
    for (const fs::path& path : job.all_outputs()) {
        if (format_of(path).content == Content::kCheckpoint && locked.insert(FileClaim::lock_path(path)).second)
            locks.push_back(lock(path, observer));
    }
    return locks;
}

// One run of a job, on one rank.
class ImageJob {
public:
    ImageJob(JobSpec job, const Store& store, Observer& observer, const Cluster& cluster)
        : job_(std::move(job)), store_(store), observer_(observer), cluster_(cluster) {}

    Outcome run(std::optional<Rendering> source) {
        if (!cluster_.attempt_on_leader(outcome_.failures, [&] { prepare(std::move(source)); }))
            return std::move(outcome_);
        if (cluster_.ranks() > 1) share_plan();
        if (plan_.way == Way::kInParts) {
            job_.stop = plan_.stop;
            if constexpr (!kIsWebBuild)
                render_in_parts(job_, pace(), work_ ? &*work_ : nullptr, observer_, cluster_, outcome_);
        } else {
            render_whole();
        }
        if (work_) outcome_.unfinished = fs::exists(work_->parts()) ? work_->parts() : work_->samples();
        return std::move(outcome_);
    }

private:
    enum class Way { kAsItIs, kWhole, kInParts };
    // What rank 0 works out from the files, and tells the others.
    struct Plan {
        Way way = Way::kAsItIs;
        SampleStream stream;
        StopRule stop;
    };

    // Refuses all bad input before any sampling, and gathers the work so far.
    void prepare(std::optional<Rendering> source) {
        const Subject subject = job_.scene.subject;
        for (const fs::path& output : job_.outputs) check_size(output, subject.size);
        locks_ = lock_checkpoints(job_, observer_);
        if (source) outcome_.rendering = std::move(*source);
        job_.source_streams = outcome_.rendering.streams;
        const auto is_scene = [](const fs::path& output) { return format_of(output).content == Content::kScene; };
        const bool samples = !(source && job_.stop == StopRule{}) && !std::ranges::all_of(job_.all_outputs(), is_scene);
        if (samples && job_.checkpoint.empty()) work_.emplace(job_, store_);
        plan_ = {samples ? Way::kWhole : Way::kAsItIs, {}, job_.stop_rule()};
        if (why_empty(subject)) plan_.stop.seconds = kSecondsForEmptyScene;

        const RenderOptions options{.sampler = job_.sampler, .device = job_.device};
        if (work_ && !source && job_.outputs.size() == 1 && is_tiff(job_.outputs[0]) &&
            (job_.least_parts > 1 || !work_->parts().empty() || needs_parts(subject, options))) {
            plan_.way = Way::kInParts;
            locks_.push_back(lock(job_.outputs[0], observer_));
            job_.scene = work_->scene();
        } else if (job_.least_parts > 1) {
            throw InputError("--parts takes one .tif as the only output, and no checkpoint");
        } else if (samples) {
            const auto other_ranks = static_cast<std::size_t>(cluster_.ranks_on_this_machine() - 1);
            check_fits_in_memory(subject, other_ranks * render_memory_bytes(subject, options), options);
            check_suits_device(subject, options);
            if (work_ && !work_->samples().empty()) resume(work_->samples());
        }
        if (!job_.checkpoint.empty() && fs::exists(job_.checkpoint)) add_checkpoint();
        outcome_.rendering.scene = job_.scene;
        plan_.stream = unused_stream(outcome_.rendering.streams, job_.seed ? *job_.seed : fresh_seed());
        plan_.stream.stream = std::max(plan_.stream.stream, job_.first_stream);
        if (work_ && job_.is_export) work_->offer();
    }

    // Goes on from what the same job has left unfinished, with what remains of its time and its samples.
    void resume(const fs::path& path) {
        Rendering& rendering = outcome_.rendering;
        const Estimate left = read_checkpoint_header(path).estimate;
        const std::uint64_t samples = left.samples - std::min(left.samples, rendering.estimate.samples);
        const double seconds = left.seconds - rendering.estimate.seconds;
        const std::string found =
            fmt::format("an earlier run of this command has left {} samples, the work of {}, in {}",
                        count_text(static_cast<double>(samples)), duration_text(seconds), path.string());
        StopRule rest = plan_.stop;
        if (rest.samples) *rest.samples -= std::min(*rest.samples, samples);
        if (rest.seconds) *rest.seconds -= std::min(*rest.seconds, seconds);
        if (job_.seed && rest.samples) {
            observer_.note(fmt::format(
                "{}. Starting afresh, since --seed with --samples promises the same bits; to go on instead, add "
                "--checkpoint {} --samples {}",
                found, shell_word(path), std::max<std::uint64_t>(*rest.samples, 1)));
            return;
        }
        if (!job_.is_export) observer_.note(found + ". Going on from there; delete it to start afresh");
        plan_.stop = rest;
        // A poster has no room for both.
        rendering = {};
        rendering = read_checkpoint(path);
    }

    void add_checkpoint() {
        Rendering& rendering = outcome_.rendering;
        const std::string name = job_.checkpoint.string();
        check_same_subject(read_checkpoint_header(name).scene.subject, name, job_.scene.subject, "this render");
        Rendering saved = read_checkpoint(name);
        // As when the same command is run again.
        if (includes_all(saved.streams, rendering.streams)) {
            rendering = std::move(saved);
        } else if (shared_stream(rendering.streams, saved.streams)) {
            throw InputError(
                "the source and {} share some of their samples, which would count twice; continue from one of them",
                name);
        } else {
            merge_into(rendering, saved);
        }
    }

    void share_plan() {
        plan_ = cluster_.gather(plan_)[0];
        job_.scene = scene_from_stored_text(cluster_.broadcast(scene_to_text(job_.scene)), "the scene of rank 0");
        outcome_.rendering.scene = job_.scene;
    }

    // It bounds what a kill loses.
    SavePace pace() const {
        if (job_.save_interval) return {*job_.save_interval, *job_.save_interval};
        // mpirun kills its ranks even on Ctrl-C, before a large image can be saved. With its save, this is a minute.
        if (cluster_.ranks() > 1) return {45, 300, 0.25};
        return job_.checkpoint.empty() ? SavePace{} : SavePace{.longest = 300};
    }

    void render_whole() try {
        const bool is_whole = plan_.way == Way::kAsItIs || sample();
        outcome_.seconds = observer_.seconds();
        if (cluster_.leads()) finish(is_whole);
    } catch (const std::exception& error) {
        // Whatever else has failed, the samples must not go with it.
        if (outcome_.new_samples == 0 || !outcome_.checkpoint.empty() || !cluster_.leads()) throw;
        save(outcome_.rendering);
        outcome_.failures.add(message_of(error));
    }

    void save(const Rendering& rendering) {
        work_ ? work_->save(rendering) : void(replace_checkpoint(job_.checkpoint, rendering));
    }

    // Returns whether the stop rule was met.
    bool sample() {
        Runner runner(
            std::move(outcome_.rendering),
            {.sampler = job_.sampler, .seed = plan_.stream.seed, .stream = plan_.stream.stream, .device = job_.device},
            observer_, {std::bind_front(&ImageJob::save, this), pace(), work_ && !work_->samples().empty()}, cluster_);
        runner.show = [this](double share, const std::string& detail) { observer_.show(share, detail); };
        if (plan_.stop.seconds) *plan_.stop.seconds = std::max(*plan_.stop.seconds - observer_.seconds(), 0.0);
        observer_.can_finish_early = true;
        const bool is_whole = runner.run(plan_.stop);
        observer_.can_finish_early = false;
        outcome_.rendering = runner.finish();
        outcome_.new_samples = runner.new_samples();
        if (runner.has_failed()) cluster_.attempt(outcome_.failures, [&] { runner.rethrow(); });
        outcome_.seed = plan_.stream.seed;
        outcome_.gpu = runner.render().gpu_report();
        if (runner.is_saved() && !work_) outcome_.written = {outcome_.checkpoint = job_.checkpoint};
        return is_whole;
    }

    void finish(bool is_whole) {
        // A black picture must not replace a good one.
        if (!is_whole && outcome_.rendering.estimate.samples == 0)
            return observer_.note("nothing was written, since there were no samples yet");
        if (observer_.cancelled()) return;
        observer_.show(1, "writing");
        deliver(job_, work_ ? &*work_ : nullptr, observer_, outcome_);
        const bool is_done = is_whole || (observer_.is_finished() && outcome_.failures.exit_status == 0);
        if (work_ && is_done && outcome_.missing.empty()) work_->remove_samples();
    }

    JobSpec job_;
    const Store& store_;
    Observer& observer_;
    const Cluster& cluster_;
    Plan plan_;
    Outcome outcome_;
    // Of rank 0.
    std::vector<Lock> locks_;
    std::optional<UnfinishedWork> work_;  // if it samples with no checkpoint of the user's
};

}  // namespace

void check_outputs(const JobSpec& job) {
    std::ranges::for_each(job.outputs, check_output);
    if (!job.checkpoint.empty() && extension_of(job.checkpoint) != ".ckpt")
        throw InputError("--checkpoint {}: a checkpoint's name must end in .ckpt", job.checkpoint.string());
    if (!job.checkpoint.empty()) check_writable(job.checkpoint);
    Observer silent;
    lock_checkpoints(job, silent);
}

Outcome run(JobSpec job, std::optional<Rendering> source, const Store& store, Observer& observer,
            const Cluster& cluster) {
    return ImageJob(std::move(job), store, observer, cluster).run(std::move(source));
}

}  // namespace buddhabrot
