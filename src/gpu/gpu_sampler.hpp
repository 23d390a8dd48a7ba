#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "gpu/gpu.hpp"
#include "gpu/shader.hpp"
#include "sampling/planner.hpp"

namespace buddhabrot {

// Runs the subject's shader on a short batch, and the CPU on the same values of c. A GpuError if they disagree.
void check_against_cpu(Gpu& gpu, const Domain& domain, const SamplingShader& shader);

// A GPU that has passed its self-check for one subject, and the shader for it. GpuWorkers do the sampling.
class GpuSampler {
public:
    // The shader counts a batch's samples in 32 bits.
    static constexpr double kMostSamplesPerBatch = 1e9;

    // Throws an InputError for a subject that is not for this GPU, and a GpuError if there is none that passes its
    // self-check. Unset, the precision is the least that will do.
    GpuSampler(const Sampler& sampler, bool is_live, std::optional<Precision> precision = std::nullopt);

    const PlannedSampler& sampler() const { return sampler_; }
    const SamplingShader& shader() const { return shader_; }
    double seconds_per_dispatch() const { return seconds_per_dispatch_; }
    const std::string& name() const { return name_; }

    // From any thread.
    GpuStatistics statistics() const;
    void add_statistics(const GpuStatistics& more);

private:
    const PlannedSampler& sampler_;
    SamplingShader shader_;
    double seconds_per_dispatch_;
    std::string name_;
    mutable std::mutex mutex_;
    GpuStatistics statistics_;
};

// Why no GPU can carry out the sampler's plans, if that is so.
std::optional<std::string> why_not_on_gpu(const Sampler& sampler);

}  // namespace buddhabrot
