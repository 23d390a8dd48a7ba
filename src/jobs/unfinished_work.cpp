#include "jobs/unfinished_work.hpp"

#include "base/errors.hpp"
#include "base/files.hpp"
#include "io/checkpoint.hpp"
#include "io/formats.hpp"
#include "jobs/released_work.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

namespace {

constexpr std::string_view kUnfinished = "unfinished";
constexpr std::string_view kJobFile = "job.toml";
// Room for the old copy and the new one, and as much again for the outputs and for other jobs.
constexpr std::uintmax_t kCopiesOfRoom = 4;

// Of a checkpoint, a folder of parts or an offer.
std::optional<JobSpec> stored_job(const fs::path& path) try {
    const std::string extension = extension_of(path);
    const std::string text = extension == ".ckpt"
                                 ? checkpoint_scene_text(path)
                                 : read_file(extension == ".parts" ? path / kJobFile : path, kMaxSceneBytes);
    std::optional<JobSpec> job = parse_job(text);
    if (!job) job = parse_released_offer(text);
    return job && job->outputs.size() == 1 && find_format(job->outputs[0]) != nullptr ? job : std::nullopt;
} catch (const InputError&) {
    return std::nullopt;
}

// Work that lies beside its output is still that output's once their folder has been moved.
std::optional<JobSpec> job_beside_output(const fs::path& path) {
    std::optional<JobSpec> job = stored_job(path);
    if (job) job->outputs = {path.parent_path() / job->outputs[0].filename()};
    return job;
}

// Unset if they are another job's.
std::optional<Scene> scene_of_parts(const fs::path& folder, const JobSpec& job) {
    const std::optional<JobSpec> stored = job_beside_output(folder);
    if (stored && makes_same_pixels(*stored, job)) return job.scene;
    for (const ReleasedLook look : kReleasedLooks) {
        JobSpec released = job;
        released.scene = as_released(job.scene, look);
        if (folder.filename() == released_parts_name(released)) return released.scene;
    }
    return std::nullopt;
}

}  // namespace

void UnfinishedWork::Held::remove() {
    if (std::error_code ignored; !path.empty()) fs::remove_all(path, ignored);
    *this = {};
}

UnfinishedWork::UnfinishedWork(JobSpec job, const Store& store) : job_(std::move(job)), store_(store) {
    const fs::path& output = job_.outputs.at(0);
    find_samples(folder_of(output));
    find_samples(store_.folder());
    find_parts();
    if (!job_.is_export) return;
    for (const KeptWork& kept : kept_in(store_.folder(), name_start(kUnfinished, output), ".toml")) {
        const std::optional<JobSpec> offered = stored_job(kept.path);
        if (!offered || !draws_same_samples(*offered, job_)) continue;
        // Another look's parts stay on offer.
        if (is_tiff(output) && samples().empty() && !makes_same_pixels(*offered, job_)) continue;
        if (Lock claim = try_lock(kept.path)) offer_ = {kept.path, std::move(claim)};
    }
}

UnfinishedWork::~UnfinishedWork() {
    if (std::error_code ignored; samples().empty() && !fs::exists(parts(), ignored)) offer_.remove();
}

// The one with the most samples. A damaged one counts as none.
void UnfinishedWork::find_samples(const fs::path& folder) {
    const fs::path& output = job_.outputs[0];
    for (const KeptWork& kept : kept_in(folder, name_start(kUnfinished, output), ".ckpt")) {
        const auto stored = folder == folder_of(output) ? job_beside_output(kept.path) : stored_job(kept.path);
        if (stored ? !draws_same_samples(*stored, job_) : kept.path.filename() != released_checkpoint_name(job_))
            continue;
        Lock claim = try_lock(kept.path);
        if (!claim) continue;
        try {
            verify_checkpoint(kept.path);
            const Rendering header = read_checkpoint_header(kept.path);
            if (header.scene.subject != job_.scene.subject || header.estimate.samples <= saved_samples_) continue;
            samples_ = {kept.path, std::move(claim)};
            saved_samples_ = header.estimate.samples;
        } catch (const InputError&) {
            continue;
        }
    }
}

void UnfinishedWork::find_parts() {
    const fs::path& output = job_.outputs[0];
    for (const KeptWork& kept : kept_in(folder_of(output), name_start(kUnfinished, output), ".parts")) {
        const std::optional<Scene> scene = scene_of_parts(kept.path, job_);
        if (Lock claim = scene ? try_lock(kept.path) : nullptr) {
            parts_ = {kept.path, std::move(claim)};
            job_.scene = *scene;
            return;
        }
    }
}

void UnfinishedWork::save_in(const fs::path& folder, const Rendering& rendering) {
    const Estimate& estimate = rendering.estimate;
    const std::uintmax_t bytes = (estimate.density.values.size() + estimate.error.values.size()) * sizeof(float);
    if (std::error_code unknown; fs::space(folder, unknown).available < kCopiesOfRoom * bytes)
        throw Error("there is too little room in {}", folder.string());
    const fs::path name = samples().empty() ? fs::path(fresh_name(kUnfinished, job_.outputs[0], ".ckpt")) : samples();
    Held next{(folder / name.filename()).lexically_normal(), nullptr};
    if (next.path != samples()) next.lock = try_lock(next.path);
    write_checkpoint(next.path, rendering, nullptr, job_comment(job_));
    if (next.lock) std::exchange(samples_, std::move(next)).remove();
    saved_samples_ = estimate.samples;
}

void UnfinishedWork::save(const Rendering& rendering) {
    if (rendering.estimate.samples < saved_samples_) return;
    try {
        save_in(folder_of(job_.outputs[0]), rendering);
    } catch (const std::exception&) {
        const std::exception_ptr first = std::current_exception();
        try {
            save_in(store_.prepare(), rendering);
        } catch (const std::exception&) {
            std::rethrow_exception(first);
        }
    }
}

void UnfinishedWork::name_parts() {
    if (!parts().empty()) return;
    parts_.path = job_.outputs[0].parent_path() / fresh_name(kUnfinished, job_.outputs[0], ".parts");
    parts_.lock = try_lock(parts());
}

void UnfinishedWork::prepare_parts() const {
    fs::create_directory(parts());
    if (!fs::exists(parts() / kJobFile)) write_file(parts() / kJobFile, job_text(job_));
}

void UnfinishedWork::offer() try {
    if (offer_.path.empty()) {
        offer_.path = store_.prepare() / fresh_name(kUnfinished, job_.outputs[0], ".toml");
        offer_.lock = try_lock(offer_.path);
    }
    write_file(offer_.path, job_text(job_));
} catch (const std::runtime_error&) {
    return;  // repeating the export still finds its work
}

void UnfinishedWork::remove_samples() {
    samples_.remove();
    saved_samples_ = 0;
}

std::vector<JobSpec> offered_jobs(const Store& store) {
    std::vector<JobSpec> jobs;
    for (const KeptWork& kept : kept_in(store.folder(), kUnfinished, ".toml")) {
        if (std::optional<JobSpec> job = stored_job(kept.path); job && try_lock(kept.path))
            jobs.push_back(std::move(*job));
    }
    return jobs;
}

void discard(const JobSpec& job, const Store& store) {
    UnfinishedWork work(job, store);
    work.remove_samples();
    work.remove_parts();
}

}  // namespace buddhabrot
