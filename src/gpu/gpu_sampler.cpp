#include "gpu/gpu_sampler.hpp"

#include <fmt/core.h>

#include "base/errors.hpp"
#include "gpu/gpu_counts.hpp"
#include "gpu/self_check.hpp"

namespace buddhabrot {
namespace {

// The desktop cannot draw during a dispatch. At 60 Hz, these are a fifth of a frame and just under a whole one.
constexpr double kLiveDispatchSeconds = 0.003;
constexpr double kDispatchSeconds = 0.015;

const PlannedSampler& suited_to_gpu(const Sampler& sampler) {
    if (const auto reason = why_not_on_gpu(sampler)) throw InputError(*reason);
    return dynamic_cast<const PlannedSampler&>(sampler);
}

}  // namespace

GpuSampler::GpuSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision)
    : sampler_(suited_to_gpu(sampler)),
      shader_(sampler_.domain(), precision.value_or(precision_for(sampler_.domain()))),
      seconds_per_dispatch_(is_live ? kLiveDispatchSeconds : kDispatchSeconds) {
    const std::size_t bytes = GpuCounts::memory_bytes(sampler.layout());
    retry_while_lost(
        [&] {
            Gpu gpu;
            name_ = gpu.name();
            if (bytes > gpu.largest_buffer()) {
                throw InputError(fmt::format("the image needs a buffer of {} MiB, and the largest of {} has {} MiB",
                                             (bytes >> 20) + 1, name_, gpu.largest_buffer() >> 20));
            }
            check_against_cpu(gpu, sampler_.domain(), shader_);
        },
        [] {});
}

GpuStatistics GpuSampler::statistics() const {
    const std::lock_guard lock(mutex_);
    return statistics_;
}

void GpuSampler::add_statistics(const GpuStatistics& more) {
    const std::lock_guard lock(mutex_);
    statistics_.add(more);
}

std::optional<std::string> why_not_on_gpu(const Sampler& sampler) {
    const auto* const planned = dynamic_cast<const PlannedSampler*>(&sampler);
    if (planned == nullptr) return "the reference sampler runs only on the CPU";
    if (planned->domain().zoom_levels > 0)
        return "a zoom this deep is sampled by Markov chains, which run only on the CPU";
    return std::nullopt;
}

}  // namespace buddhabrot
