#pragma once

#include <map>
#include <optional>
#include <vector>

#include "gpu/gpu_sampler.hpp"
#include "gpu/gpu_tracer.hpp"
#include "sampling/cells/tracer.hpp"

namespace buddhabrot {

// Traces a GPU's leftovers on the calling thread. The calls are as a Worker's.
class LeftoverTracer {
public:
    LeftoverTracer(const Domain& domain, const GpuFormula& formula, Film& film, std::size_t staging_bytes);

    void add(int replica, std::span<const Leftover> leftovers);
    // The GPU starts again from the last flush, and will repeat what it has handed over since.
    void expect_repeats() { repeats_ = added_; }
    bool has_work_in_flight(int replica) const { return !tracers_[replica].is_idle(); }
    void finish(int replica);
    // Returns the deposits.
    std::uint64_t flush();

private:
    Domain domain_;
    std::vector<Segment> segments_;
    std::array<Tracer, kReplicas> tracers_;
    StagingBuffer staging_;
    std::map<Leftover, int> added_;
    std::map<Leftover, int> repeats_;
};

// Drives the GPU from one thread, for the current phase only, and traces its leftovers on that thread. After losing its
// context, it does the work since the last flush again. If it cannot, it throws a GpuError, and the film has none of
// that work.
class GpuWorker {
public:
    // `staging_bytes` is that of the film's staging buffers.
    GpuWorker(GpuSampler& owner, Film& film, std::size_t staging_bytes);

    // As a Worker's. Between two flushes, all calls are for one replica.
    void draw(const Batch& batch);
    bool has_work_in_flight(int replica) const { return leftovers_ && leftovers_->has_work_in_flight(replica); }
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
    std::optional<LeftoverTracer> leftovers_;
    std::optional<Gpu> gpu_;
    std::optional<GpuTracer> tracer_;
    // Whatever the GPU holds can be made again from these.
    std::vector<Batch> batches_;
    std::size_t started_ = 0;
    int replica_ = 0;
    bool was_lost_ = false;
};

}  // namespace buddhabrot
