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
    // Once its worker has ended. Under kBoth, a reason is warned of.
    void drop(const std::string& reason);
    void credit(std::uint64_t samples);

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
    GpuReport report_;  // without the figures of the present GPU
};

// The reason, and the way out.
std::string refusal_of_gpu(const std::string& reason);

}  // namespace buddhabrot
