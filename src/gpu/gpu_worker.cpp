#include "gpu/gpu_worker.hpp"

#include <fmt/core.h>

#include <utility>

#include "gpu/self_check.hpp"

namespace buddhabrot {

template <class Work>
void GpuWorker::with_batches_started(Work work) {
    retry_while_lost([&] { work(start_batches()); },
                     [&] {
                         tracer_.reset();
                         gpu_.reset();
                         started_.reset();
                         was_lost_ = true;
                     });
}

GpuTracer& GpuWorker::start_batches() {
    const Domain& domain = owner_.sampler().domain();
    if (!tracer_) {
        Gpu& gpu = gpu_.emplace();
        if (gpu.name() != owner_.name()) throw GpuError(fmt::format("{} is gone", owner_.name()));
        if (was_lost_) check_against_cpu(gpu, domain, owner_.shader());
        // The driver's watchdog may have reset the GPU because a dispatch took too long.
        tracer_.emplace(gpu, domain, owner_.shader(), owner_.seconds_per_dispatch() / (was_lost_ ? 4 : 1));
    }
    GpuTracer& tracer = *tracer_;
    if (!started_) tracer.resume(flights_[replica_]);
    for (std::size_t& batch = started_.emplace(started_.value_or(0)); batch < batches_.size(); ++batch) {
        for_each_draw(domain, owner_.sampler().plan(), batches_[batch],
                      [&](const Draw& draw) { tracer.add_cell(draw); });
        tracer.start();
    }
    return tracer;
}

void GpuWorker::draw(const Batch& batch) {
    replica_ = batch.replica;
    batches_.push_back(batch);
    with_batches_started([](GpuTracer&) {});
}

void GpuWorker::finish(int replica) {
    replica_ = replica;
    finishes_ = true;
}

GpuStatistics GpuWorker::flush(std::uint64_t samples) {
    GpuStatistics done;
    with_batches_started([&](GpuTracer& tracer) {
        finishes_ ? tracer.finish() : tracer.finish_short();
        if (tracer.is_cancelled()) return;
        flights_[replica_] = tracer.read_back(counts_);
        counts_.flush(replica_, samples);
        done = std::exchange(tracer.statistics, {});
    });
    owner_.add_statistics(done);
    batches_.clear();
    started_.reset();
    finishes_ = false;
    return done;
}

}  // namespace buddhabrot
