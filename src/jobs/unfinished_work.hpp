// What a job keeps against a crash, and finds again when it is repeated.
#pragma once

#include "jobs/job_spec.hpp"
#include "jobs/store.hpp"

namespace buddhabrot {

// Each of its files is named unfinished-STEM-RANDOM, carries its job, and is locked while this lives.
class UnfinishedWork {
public:
    // Takes over what runs of the same job that have ended have left. It writes nothing.
    UnfinishedWork(JobSpec job, const Store& store);
    // The offer stays only if there is work to go on from.
    ~UnfinishedWork();

    // A checkpoint beside the first output or else in the state folder, and a folder of parts beside the output. Each
    // is empty until there is one.
    const std::filesystem::path& samples() const { return samples_.path; }
    const std::filesystem::path& parts() const { return parts_.path; }
    // The job's, or if an earlier release has begun the parts, with the look that it gave them.
    const Scene& scene() const { return job_.scene; }

    // Leaves a checkpoint with more samples as it is. Throws if no folder takes it.
    void save(const Rendering& rendering);
    // Names the folder, if there is none.
    void name_parts();
    // Makes it, unless it is there.
    void prepare_parts() const;
    // Has any later viewer offer to go on with the job. Does nothing if the state folder cannot be written.
    void offer();
    void remove_samples();
    void remove_parts() { parts_.remove(); }

private:
    struct Held {
        std::filesystem::path path;
        Lock lock;

        void remove();
    };

    void find_samples(const std::filesystem::path& folder);
    void find_parts();
    void save_in(const std::filesystem::path& folder, const Rendering& rendering);

    JobSpec job_;
    const Store& store_;
    Held samples_;
    std::uint64_t saved_samples_ = 0;
    Held parts_;
    Held offer_;
};

// The exports that a crash, a shutdown or a cancel has cut short, and that no viewer is running.
std::vector<JobSpec> offered_jobs(const Store& store);
// Deletes a job's offer and its work.
void discard(const JobSpec& job, const Store& store);

}  // namespace buddhabrot
