#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "gpu/gpu_tracer.hpp"

namespace buddhabrot {

// Carries out a sampler's plans on the GPU.
class GpuSampler {
public:
    static constexpr double kMostSamplesPerBatch = 1e9;

    // Throws an InputError for a subject that is not for this GPU, and a GpuError if there is none that passes its
    // self-check. Unset, the precision is the least that will do.
    GpuSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision = std::nullopt);

    // For one thread, with a staging buffer of whole planes, and for the current phase only. After losing its context,
    // it does the work since the last flush again. If it cannot, it throws a GpuError, and the staging buffer is
    // spoilt.
    std::unique_ptr<Worker> make_worker();

    const std::string& name() const { return name_; }
    Precision precision() const { return shader_.precision; }
    GpuStatistics figures() const;

private:
    class GpuWorker;

    const Sampler& sampler_;
    const Domain& domain_;
    SamplingShader shader_;
    double seconds_per_dispatch_;
    std::string name_;
    mutable std::mutex mutex_;
    GpuStatistics figures_;
};

// Whatever the GPU.
std::optional<std::string> why_not_on_gpu(const Sampler& sampler);

}  // namespace buddhabrot
