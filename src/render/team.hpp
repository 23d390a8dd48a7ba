#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "render/gpu_slot.hpp"
#include "render/pace.hpp"
#include "render/schedule.hpp"

namespace buddhabrot {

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
    void run_on_gpu();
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
