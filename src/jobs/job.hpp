// Makes an image: samples, saves at intervals, resumes, delivers and rescues. The command line and the window only
// observe.
#pragma once

#include "jobs/cluster.hpp"
#include "jobs/job_spec.hpp"
#include "jobs/runner.hpp"
#include "jobs/unfinished_work.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// On ranks other than 0 it has only the failures.
struct Outcome {
    Failures failures;
    // Of an image in parts, it has the pilot's density. It may be denoised, once its samples are on the disk.
    Rendering rendering;
    std::optional<Rendering> denoised;  // or else a copy is
    std::optional<Levels> levels;       // of an image in parts
    int parts = 1;

    // Of this run, up to the start of denoising and writing.
    double seconds = 0;
    std::uint64_t new_samples = 0;
    std::optional<std::uint64_t> seed;
    GpuReport gpu;

    std::vector<std::filesystem::path> written;
    std::vector<std::filesystem::path> missing;
    std::filesystem::path checkpoint;  // that has all the samples, from which the missing outputs can be made
    // If no folder took a checkpoint: the missing outputs that were written elsewhere, each with that place.
    std::vector<std::pair<std::filesystem::path, std::filesystem::path>> displaced;
    std::filesystem::path unfinished;  // where the same job finds the work so far
};

// Throws the InputError of an output that cannot be written, or that another job is writing.
void check_outputs(const JobSpec& job);

// `source` is a checkpoint to go on from, which is only written out if the job has no stop rule. Only rank 0 needs it
// and the job's scene, and only it reads and writes files, but for parts.
Outcome run(JobSpec job, std::optional<Rendering> source, const Store& store, Observer& observer,
            const Cluster& cluster = kAlone);

// In delivery.cpp. Writes the outcome's rendering to the outputs that it has not written. One output's failure does not
// stop the others. `work` may be null.
void deliver(const JobSpec& job, UnfinishedWork* work, Observer& observer, Outcome& outcome);

}  // namespace buddhabrot
