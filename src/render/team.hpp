#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <optional>
#include <vector>

#include "render/gpu_slot.hpp"
#include "render/schedule.hpp"

namespace buddhabrot {

// How long one thread's batches are, and how often it flushes them into the film. The picture does not depend on
// either. All times are in seconds of the wall clock.
class Pace {
public:
    // A picture `is_watched` by a person, or for its noise.
    Pace(bool is_watched, double threads_per_core) : is_watched_(is_watched), threads_per_core_(threads_per_core) {}

    // The first guess at the sampling rate can be far out, so batches grow from a short one.
    double first_batch_seconds() const;
    // A stop has to wait for this long.
    double longest_batch_seconds() const;

    // How long to draw before the next flush, in a render that has run for `age` and has `left` to go.
    double flush_interval(double age, std::optional<double> left) const;
    void note_flush(double seconds);

    // A worker keeps very long orbits in flight until they fill a vector. These are how long they may wait, and how
    // long finishing them took.
    double finish_interval() const;
    double finish_seconds() const { return finish_seconds_; }
    void note_finish(double seconds) { finish_seconds_ = seconds; }

private:
    bool is_watched_;
    double threads_per_core_;
    double flush_seconds_ = 0;  // with a core to itself
    double finish_seconds_ = 0;
};

// The threads of one run: one for each of the CPU's workers, and one that drives the GPU. Each takes batches from the
// dispatcher, draws them and flushes them into the film.
class Team {
public:
    struct Context {
        const Sampler& sampler;
        Film& film;
        Schedule& schedule;
        GpuSlot& gpu_slot;
        ProgressMeter& meter;
        StopCheck& stop;
        std::atomic<bool>& stopping;
        const std::atomic<bool>& cancelled;
    };

    // `staging_bytes` is for each thread. `is_watched` is as for Pace.
    Team(const Context& context, int cpu_threads, std::size_t staging_bytes, bool is_watched);

    // Returns once the open epoch is used up or the run is stopping, with no work in flight. If a thread fails, the
    // others stop as usual, and the film lacks only what that thread had not flushed.
    void run_epoch();

private:
    struct Member {
        bool is_gpu;
        Pace pace;
        std::unique_ptr<StagingBuffer> staging{};  // of a CPU thread, which allocates it so that it is in local memory
    };

    void run_on_cpu(int thread);
    void run_on_gpu(const std::future<void>& end_of_cpus);
    // `worker` is a CpuWorker or a GpuWorker.
    void work(auto& worker, Member& member);
    std::uint64_t draw_until_flush(auto& worker, const Member& member, double& largest_batch);
    void flush(auto& worker, const Member& member, std::uint64_t samples);
    void finish(auto& worker, Member& member);

    Context context_;
    std::size_t staging_bytes_;
    std::vector<Member> cpus_;
    Member gpu_;
};

}  // namespace buddhabrot
