#include "render/gpu_slot.hpp"

#include <set>
#include <utility>

#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "base/system/graphics.hpp"

namespace buddhabrot {
namespace {

// A viewer's drafts end sooner than this. With less time left, waiting for a first compilation would cost more than the
// GPU could give.
constexpr double kAgeForGpu = 0.15;
constexpr double kLeastSecondsForGpu = 0.5;
constexpr double kSecondsOfProbation = 1;
// Of the speed of the CPU's threads together. A GPU's driver can keep a core busy, and an integrated one draws on the
// CPU's power.
constexpr double kLeastSpeedOfGpu = 0.5;

constexpr const char* kTooSlow = "the CPU is faster for this kind of scene";

// The shaders that have not paid, so that a viewer does not try them again after every move.
class SlowShaders {
public:
    bool contains(const SamplingShader& shader) {
        const std::lock_guard lock(mutex_);
        return hashes_.contains(std::hash<std::string>()(shader.text));
    }
    void insert(const SamplingShader& shader) {
        const std::lock_guard lock(mutex_);
        hashes_.insert(std::hash<std::string>()(shader.text));
    }

private:
    std::mutex mutex_;
    std::set<std::size_t> hashes_;
} slow_shaders;

}  // namespace

void GpuSlot::use(Device device) {
    std::unique_ptr<GpuSampler> next;
    std::string absence;
    try {
        if (asks_for_gpu(device)) next = std::make_unique<GpuSampler>(sampler_, options_.live, options_.precision);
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
    candidate_ = {};
    drop(absence);
    is_open_ = device == Device::kAuto;
    probation_seconds_ = probation_cpu_seconds_ = 0;
    if (!next) return;
    if (is_software_renderer(next->name()) && options_.warn) options_.warn(warning_of_software(next->name()));
    admit(std::move(next));
}

void GpuSlot::admit(std::unique_ptr<GpuSampler> gpu) {
    const std::lock_guard lock(mutex_);
    report_.name = gpu->name();
    report_.precision = gpu->shader().precision;
    gpu_ = std::move(gpu);
}

void GpuSlot::drop(const std::string& reason) {
    if (device_ == Device::kBoth && !reason.empty() && options_.warn)
        options_.warn("sampling on the CPU alone: " + reason);
    is_open_ = false;
    const std::lock_guard lock(mutex_);
    if (gpu_) report_.statistics.add(gpu_->statistics());
    gpu_.reset();
    report_.absence = reason;
}

bool GpuSlot::serves(const StopRule& rule) const {
    // A count of samples promises the same bits each time.
    return (gpu_ || is_open_) && !(device_ == Device::kAuto && rule.samples);
}

// Throws the reason for having none.
std::unique_ptr<GpuSampler> GpuSlot::checked_candidate() const {
    if (const auto reason = why_not_on_gpu(sampler_)) throw Error(*reason);
    const Domain& domain = dynamic_cast<const PlannedSampler&>(sampler_).domain();
    // Then every stop waits for a few orbits, which one lane or one thread has to finish.
    if (domain.limit > kStepsBeforeHandOver) throw Error(kTooSlow);
    RenderOptions with_gpu = options_;
    with_gpu.device = Device::kBoth;
    with_gpu.staging_bytes = staging_bytes(domain.layout, options_);
    if (render_memory_bytes(domain.subject, with_gpu) > memory_allowance())
        throw Error("it would take too much memory");
    // The count comes first, since a software renderer takes long to load.
    if (GraphicsContext::gpu_count() == 0) throw Error("none was found");
    if (const Gpu gpu; is_software_renderer(gpu.name())) throw Error("{} is a software renderer", gpu.name());
    if (slow_shaders.contains({domain, options_.precision.value_or(precision_for(domain))})) throw Error(kTooSlow);
    return std::make_unique<GpuSampler>(sampler_, options_.live, options_.precision);
}

GpuSampler* GpuSlot::gpu(double age, double left) {
    if (!gpu_ && !candidate_.valid() && age >= kAgeForGpu && left >= kLeastSecondsForGpu)
        candidate_ = std::async(std::launch::async, &GpuSlot::checked_candidate, this);
    if (candidate_.valid() && candidate_.wait_for(std::chrono::seconds(0)) == std::future_status::ready)
        admit(candidate_.get());
    return gpu_.get();
}

// The verdict is given once, so that no hiccup loses the GPU for the rest of a night.
void GpuSlot::note_speed(double seconds, double cpu_seconds) {
    if (device_ != Device::kAuto || probation_seconds_ >= kSecondsOfProbation) return;
    probation_seconds_ += seconds;
    probation_cpu_seconds_ += cpu_seconds;
    if (probation_seconds_ < kSecondsOfProbation || probation_cpu_seconds_ >= kLeastSpeedOfGpu * probation_seconds_)
        return;
    slow_shaders.insert(gpu_->shader());
    throw GpuError(kTooSlow);
}

void GpuSlot::add_samples(std::uint64_t samples) {
    const std::lock_guard lock(mutex_);
    report_.samples += samples;
}

GpuReport GpuSlot::report() const {
    const std::lock_guard lock(mutex_);
    GpuReport report = report_;
    report.is_sampling = gpu_ != nullptr;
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
