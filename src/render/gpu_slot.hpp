#pragma once

#include <cstdint>
#include <future>
#include <memory>
#include <mutex>
#include <string>

#include "gpu/gpu_sampler.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// Whether a render has a GPU, and if not, why. Any thread may ask for the report.
//
// Under kAuto, the CPU begins alone. A GPU is checked on the side, joins if it passes, and stays if it pays its way.
class GpuSlot {
public:
    GpuSlot(const Sampler& sampler, const RenderOptions& options) : sampler_(sampler), options_(options) {}

    // As Render::use_device. It waits for a check that has begun, as does the destructor.
    void use(Device device);
    // Gives the GPU up, once its worker has ended. Under kBoth, the reason becomes a warning.
    void drop(const std::string& reason);
    void add_samples(std::uint64_t samples);

    Device device() const { return device_; }
    // Whether a GPU has a part in a run to this rule, or may come to have one.
    bool serves(const StopRule& rule) const;
    // While it serves. Null if there is none yet, in a render that has run for `age` and has `left` to go. This and the
    // next throw the reason to drop it.
    GpuSampler* gpu(double age, double left);
    // The GPU has taken `seconds` for samples that would have taken the CPU's threads `cpu_seconds`.
    void note_speed(double seconds, double cpu_seconds);
    GpuReport report() const;

private:
    std::unique_ptr<GpuSampler> checked_candidate() const;
    void admit(std::unique_ptr<GpuSampler> gpu);

    const Sampler& sampler_;
    const RenderOptions& options_;
    Device device_ = Device::kCpu;
    bool is_open_ = false;  // to a candidate
    std::future<std::unique_ptr<GpuSampler>> candidate_;
    // Sums of the arguments of note_speed(), until the verdict.
    double probation_seconds_ = 0;
    double probation_cpu_seconds_ = 0;
    mutable std::mutex mutex_;
    std::unique_ptr<GpuSampler> gpu_;
    GpuReport report_;  // without the statistics of the present GPU
};

// The message for a GPU that cannot be used: the reason, and the way out.
std::string refusal_of_gpu(const std::string& reason);

}  // namespace buddhabrot
