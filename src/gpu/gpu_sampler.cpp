#include "gpu/gpu_sampler.hpp"

#include <fmt/core.h>

#include <thread>
#include <utility>

#include "base/errors.hpp"
#include "gpu/self_check.hpp"

namespace buddhabrot {
namespace {

// The desktop waits for each dispatch.
constexpr double kLiveDispatchSeconds = 0.003;
constexpr double kDispatchSeconds = 0.015;
constexpr std::chrono::milliseconds kWaitAfterReset{500};

const Domain& domain_for_gpu(const Sampler& sampler) {
    if (const auto reason = why_not_on_gpu(sampler)) throw InputError(*reason);
    return *sampler.domain();
}

// Gpu() ends it, by refusing after too many losses.
template <class Work, class Reset>
void despite_losses(Work work, Reset reset) {
    for (;;) {
        try {
            return work();
        } catch (const GpuLost&) {
            reset();
            std::this_thread::sleep_for(kWaitAfterReset);
        }
    }
}

}  // namespace

class GpuSampler::GpuWorker final : public Worker {
public:
    explicit GpuWorker(GpuSampler& owner) : owner_(owner) {}

    void draw(const Batch& batch, StagingBuffer& /*staging*/) override {
        replica_ = batch.replica;
        batches_.push_back(batch);
        with_batches_started([](GpuTracer&) {});
    }

    bool has_work_in_flight(int replica) const override { return !flights_[replica].empty(); }

    void finish(int replica, StagingBuffer& /*staging*/) override {
        replica_ = replica;
        finishes_ = true;
    }

    void flush(StagingBuffer& staging) override {
        with_batches_started([&](GpuTracer& tracer) {
            finishes_ ? tracer.finish() : tracer.finish_short();
            if (owner_.domain_.dynamics.is_cancelled()) return;
            flights_[replica_] = tracer.flush(staging);
            iterations_ += tracer.figures.steps;
            const std::lock_guard lock(owner_.mutex_);
            owner_.figures_.add(std::exchange(tracer.figures, {}));
        });
        batches_.clear();
        started_.reset();
        finishes_ = false;
    }

    std::uint64_t take_iteration_count() override { return std::exchange(iterations_, 0); }

private:
    template <class Work>
    void with_batches_started(Work work) {
        despite_losses([&] { work(start_batches()); },
                       [&] {
                           tracer_.reset();
                           gpu_.reset();
                           started_.reset();
                           was_lost_ = true;
                       });
    }

    GpuTracer& start_batches() {
        if (!tracer_) {
            Gpu& gpu = gpu_.emplace();
            if (gpu.name() != owner_.name_) throw GpuError(fmt::format("{} is gone", owner_.name_));
            if (was_lost_) check_against_cpu(gpu, owner_.domain_, owner_.shader_);
            // A watchdog may have been the cause.
            tracer_.emplace(gpu, owner_.domain_, owner_.shader_, owner_.seconds_per_dispatch_ / (was_lost_ ? 4 : 1));
        }
        GpuTracer& tracer = *tracer_;
        if (!started_) tracer.resume(flights_[replica_]);
        for (std::size_t& batch = started_.emplace(started_.value_or(0)); batch < batches_.size(); ++batch) {
            for_each_draw(owner_.domain_, *owner_.sampler_.plan(), batches_[batch],
                          [&](const Draw& draw) { tracer.add_cell(draw); });
            tracer.start();
        }
        return tracer;
    }

    GpuSampler& owner_;
    std::optional<Gpu> gpu_;
    std::optional<GpuTracer> tracer_;
    // Between flushs the GPU holds nothing that these cannot make again.
    std::array<GpuTracer::Flight, kReplicas> flights_;
    std::vector<Batch> batches_;
    int replica_ = 0;
    bool finishes_ = false;
    std::optional<std::size_t> started_;  // batches, once the GPU has the replica's flight
    bool was_lost_ = false;
    std::uint64_t iterations_ = 0;
};

GpuSampler::GpuSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision)
    : sampler_(sampler),
      domain_(domain_for_gpu(sampler)),
      shader_(domain_, precision.value_or(precision_for(domain_))),
      seconds_per_dispatch_(is_live ? kLiveDispatchSeconds : kDispatchSeconds) {
    const std::size_t bytes = StagingBuffer::whole_planes_bytes(domain_.layout);
    despite_losses(
        [&] {
            Gpu gpu;
            name_ = gpu.name();
            if (bytes > gpu.largest_buffer()) {
                throw InputError(fmt::format("the image needs a buffer of {} MiB, and the largest of {} has {} MiB",
                                             (bytes >> 20) + 1, name_, gpu.largest_buffer() >> 20));
            }
            check_against_cpu(gpu, domain_, shader_);
        },
        [] {});
}

std::unique_ptr<Worker> GpuSampler::make_worker() {
    return std::make_unique<GpuWorker>(*this);
}

GpuStatistics GpuSampler::figures() const {
    const std::lock_guard lock(mutex_);
    return figures_;
}

std::optional<std::string> why_not_on_gpu(const Sampler& sampler) {
    if (sampler.domain() == nullptr) return "the reference sampler runs only on the CPU";
    if (sampler.domain()->zoom_levels > 0)
        return "a zoom this deep is sampled by Markov chains, which run only on the CPU";
    return std::nullopt;
}

}  // namespace buddhabrot
