#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/system/process.hpp"
#include "film/estimate.hpp"
#include "film/film.hpp"
#include "gpu/gpu.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// Stored work has these numbers. kAuto is as kBoth where that pays, and else as kCpu, in silence.
enum class Device { kCpu, kGpu, kBoth, kAuto };
inline constexpr std::array<std::string_view, 4> kDeviceNames{"cpu", "gpu", "both", "auto"};
inline constexpr Device kDefaultDevice = kIsWebBuild ? Device::kCpu : Device::kAuto;

constexpr bool asks_for_gpu(Device device) {
    return device == Device::kGpu || device == Device::kBoth;
}

// The GPU's part in a render.
struct GpuReport {
    std::string name;     // empty if it has had none
    std::string absence;  // why it has none now, unless the device is kCpu
    bool is_sampling = false;
    Precision precision = Precision::kDouble;
    std::uint64_t samples = 0;
    GpuStatistics statistics;
};

// For a GPU that is_software_renderer().
std::string warning_of_software(const std::string& name);

enum class SamplerKind { kFast, kReference };

struct RenderOptions {
    SamplerKind sampler = SamplerKind::kFast;
    // Renders are independent if they differ in seed or in stream.
    std::uint64_t seed = 0;
    std::uint64_t stream = 0;
    // Processes that share one render use the same seed and stream, and each draws its own part of the samples.
    int rank = 0;
    int ranks = 1;
    int threads = 0;  // 0: thread_count()
    // Flushes often, for a picture that someone is watching.
    bool live = false;
    // For each thread's staging buffer. Unset, it follows the memory.
    std::optional<std::size_t> staging_bytes{};
    // Keeps an error image at any size, and not only where there is memory to spare.
    bool keeps_halves = false;
    Device device = Device::kCpu;
    // Of the orbits, on either device. Unset, it follows the subject.
    std::optional<Precision> precision{};
    // Under kBoth, it is told why the CPU has to go on alone, or that the GPU is no help.
    std::function<void(const std::string&)> warn{};

    int cpu_threads() const;
};

// A run ends at the first of these that it reaches. With none, it goes on until it is stopped.
struct StopRule {
    std::optional<double> seconds{};         // of this run
    std::optional<std::uint64_t> samples{};  // of this run
    std::optional<double> noise{};           // of the whole estimate, as a fraction

    // Whether `measured`, after sampling for `elapsed` seconds, meets the noise. A layer with no light may only be
    // faint, so it does not, unless it is provably empty, or a minute has passed and nothing else would end the run.
    bool is_met_by(const LayerNoise& measured, const Subject& subject, double elapsed) const;
    bool operator==(const StopRule&) const = default;
};

// The work of all of a Render's runs, without that of an estimate that it continues.
struct Progress {
    double seconds = 0;
    std::uint64_t samples = 0;
    std::uint64_t iterations = 0;
    std::uint64_t deposits = 0;
    std::uint64_t revision = 0;   // rises whenever the film changes; 0 until there is a picture
    double setup_seconds = 0;     // of `seconds`, before the first sample
    double learning_seconds = 0;  // of `seconds`
    double flush_seconds = 0;     // of `seconds`, in the mean thread
};

// The sampling of one valid subject. One thread calls run(); any thread may call the rest meanwhile.
class Render {
public:
    // Throws as use_device() does.
    Render(const Subject& subject, const RenderOptions& options);
    ~Render();

    // Before the first run: carries on from an estimate of the same subject, made with another seed or stream.
    void continue_from(const Estimate& earlier);
    // Between runs. For kGpu it may throw an InputError or a GpuError with the reason, and then changes nothing.
    void use_device(Device device);

    // Samples on a team of threads, and returns once the work in flight is in the film. Can be called again. If it
    // throws, as when memory runs out or under kGpu the GPU fails for good, the film keeps what had been flushed.
    void run(const StopRule& rule);
    // Ends the current run, or else the next, as its rule would. Safe in a signal handler.
    void stop();
    // Ends this and every later run at once. The film is then incomplete, and good only to be thrown away.
    void cancel();

    const Subject& subject() const;
    Progress progress() const;
    GpuReport gpu_report() const;
    // Its density, error, noise and weight, on one thread. Reuses its memory.
    void read(Estimate& estimate) const;
    // As Estimate::weight.
    double weight() const;
    // Until then, there is no error image.
    bool has_both_replicas() const;
    // Takes a millisecond or two. Unknown until there are two batches to compare.
    std::optional<LayerNoise> noise() const;
    // With the work of an estimate that it continues. Exact between runs. If memory is short, it tries once more.
    Estimate estimate() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

// Throws the InputError of a subject that no GPU can sample, if only a GPU is asked for.
void check_suits_device(const Subject& subject, const RenderOptions& options);

// The most memory that a Render and one Estimate of it take.
std::size_t render_memory_bytes(const Subject& subject, const RenderOptions& options = {});

// Throws an InputError, naming the memory that it would need, if the machine cannot hold a render of the subject
// beside `other_bytes`.
void check_fits_in_memory(const Subject& subject, std::size_t other_bytes = 0, const RenderOptions& options = {});

// How much memory a render takes, and how it shares out what there is.

// That of the render's film. Throws an InputError unless it fits_in_film().
FilmLayout film_layout(const Subject& subject, const RenderOptions& options = {});

// Up to this size, a render's film has an error image.
std::size_t most_pixels_with_halves(const FilmLayout& layout, const RenderOptions& options);

// Of an Estimate's images.
std::size_t estimate_bytes(const FilmLayout& layout, const RenderOptions& options);

// For each thread's StagingBuffer.
std::size_t staging_bytes(const FilmLayout& layout, const RenderOptions& options);

}  // namespace buddhabrot
