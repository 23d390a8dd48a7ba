#include "render/gpu_slot.hpp"

#include "base/errors.hpp"

namespace buddhabrot {

void GpuSlot::use(Device device) {
    std::unique_ptr<GpuSampler> next;
    std::string absence;
    try {
        if (device != Device::kCpu) next = std::make_unique<GpuSampler>(sampler_, options_.live, options_.precision);
        if (device == Device::kBoth && next->shader().formula.stalls) {
            absence =
                "the CPU would have to wait for the GPU's longest orbits, which it cannot take over in this scene";
            next.reset();
        }
    } catch (const InputError& error) {
        if (device == Device::kGpu) throw InputError(refusal_of_gpu(error.what()));
        absence = error.what();
    } catch (const GpuError& error) {
        if (device == Device::kGpu) throw GpuError(refusal_of_gpu(error.what()));
        absence = error.what();
    }
    device_ = device;
    drop(absence);
    if (!next) return;
    if (is_software_renderer(next->name()) && options_.warn) options_.warn(warning_of_software(next->name()));
    const std::lock_guard lock(mutex_);
    report_.name = next->name();
    report_.precision = next->shader().precision;
    gpu_ = std::move(next);
}

void GpuSlot::drop(const std::string& reason) {
    if (device_ == Device::kBoth && !reason.empty() && options_.warn)
        options_.warn("sampling on the CPU alone: " + reason);
    const std::lock_guard lock(mutex_);
    if (gpu_) report_.statistics.add(gpu_->statistics());
    gpu_.reset();
    report_.absence = reason;
}

void GpuSlot::add_samples(std::uint64_t samples) {
    const std::lock_guard lock(mutex_);
    report_.samples += samples;
}

GpuReport GpuSlot::report() const {
    const std::lock_guard lock(mutex_);
    GpuReport report = report_;
    if (gpu_) report.statistics.add(gpu_->statistics());
    return report;
}

std::string warning_of_software(const std::string& name) {
    return "no GPU was found that works: " + name +
           " is a software renderer, which takes the CPU's own cores; the CPU alone is faster";
}

std::string refusal_of_gpu(const std::string& reason) {
    return reason + "; choose the device both or cpu";
}

}  // namespace buddhabrot
