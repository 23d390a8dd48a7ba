#pragma once

#include <memory>
#include <mutex>

#include "gpu/gpu_sampler.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// Whether a render has a GPU, and if not, why. Any thread may ask for the report.
class GpuSlot {
public:
    GpuSlot(const Sampler& sampler, const RenderOptions& options) : sampler_(sampler), options_(options) {}

    // As Render::use_device.
    void use(Device device);
    // Gives the GPU up, once its worker has ended. Under kBoth, the reason becomes a warning.
    void drop(const std::string& reason);
    void add_samples(std::uint64_t samples);

    bool uses_cpu() const { return device_ != Device::kGpu; }
    // Null if there is none.
    GpuSampler* gpu() const { return gpu_.get(); }
    GpuReport report() const;

private:
    const Sampler& sampler_;
    const RenderOptions& options_;
    Device device_ = Device::kCpu;
    mutable std::mutex mutex_;
    std::unique_ptr<GpuSampler> gpu_;
    GpuReport report_;  // without the statistics of the present GPU
};

// The message for a GPU that cannot be used: the reason, and the way out.
std::string refusal_of_gpu(const std::string& reason);

}  // namespace buddhabrot
