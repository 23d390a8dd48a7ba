#pragma once

#include <optional>
#include <vector>

#include "gpu/gpu_sampler.hpp"
#include "gpu/gpu_tracer.hpp"

namespace buddhabrot {

// Drives the GPU from one thread, for the current phase only. After losing its context, it does the work since the last
// flush again. If it cannot, it throws a GpuError, and the film has none of that work.
class GpuWorker {
public:
    // `staged_planes` is as for GpuCounts.
    GpuWorker(GpuSampler& owner, Film& film, int staged_planes) : owner_(owner), counts_(film, staged_planes) {}

    // As a Worker's. Between two flushes, all calls are for one replica.
    void draw(const Batch& batch);
    bool has_work_in_flight(int replica) const { return !flights_[replica].empty(); }
    void finish(int replica);

    // Moves the deposits into the film, with the number of samples that made them, and returns the work done.
    GpuStatistics flush(std::uint64_t samples);

private:
    // Calls work(tracer) once the batches since the last flush have been started, again if the context is lost.
    template <class Work>
    void with_batches_started(Work work);
    GpuTracer& start_batches();

    GpuSampler& owner_;
    GpuCounts counts_;
    std::optional<Gpu> gpu_;
    std::optional<GpuTracer> tracer_;
    // Whatever the GPU holds can be made again from these four.
    std::array<GpuTracer::Flight, kReplicas> flights_;
    std::vector<Batch> batches_;
    int replica_ = 0;
    bool finishes_ = false;
    // How many of the batches the GPU has started. Unset until it has been given the replica's orbits in flight.
    std::optional<std::size_t> started_;
    bool was_lost_ = false;
};

}  // namespace buddhabrot
