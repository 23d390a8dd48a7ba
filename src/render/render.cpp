#include "render/render.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <thread>

#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "base/system/process.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "film/staging_buffer.hpp"
#include "render/schedule.hpp"
#include "render/team.hpp"
#include "sampling/domain.hpp"
#include "sampling/planner.hpp"
#include "sampling/sampler.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// Twice the buffers of write_checkpoint().
constexpr std::size_t kBytesToWrite = std::size_t{16} << 20;

std::unique_ptr<Sampler> make_sampler(const Subject& subject, const RenderOptions& options,
                                      const std::atomic<bool>& cancelled) {
    return (options.sampler == SamplerKind::kFast ? make_fast_sampler : make_reference_sampler)(
        {subject, mix(mix(0, options.seed), options.stream), options.rank, options.ranks, options.cpu_threads(),
         cancelled, options.device == Device::kGpu, options.precision != Precision::kDouble});
}

// Generous bounds on a plan's cells, and on a thread's queues and carries.
constexpr std::size_t kPlannerBytes = std::size_t{64} << 20;
constexpr std::size_t kWorkerBytes = std::size_t{8} << 20;
// A window denoises while it samples, in at most 16 floats a pixel and 2²² pixels at a time (tone/denoise.cpp). A file
// is denoised after the film has been freed.
constexpr std::size_t kDenoiserBytesPerPixel = 16 * sizeof(float);
constexpr std::size_t kMostDenoiserBytes = kDenoiserBytesPerPixel << 22;
// The second replica and the error image double a render's memory. A file gets them up to twice full HD, and beyond
// that if it then fits in memory this many times over, as a video's frames have to. A window gets them up to twice 4K.
constexpr std::size_t kMemoryOverHalves = 3;
constexpr std::size_t kMostPixelsWithHalves = 1 << 22;
constexpr std::size_t kMostLivePixelsWithHalves = 1 << 24;

// Of everything but the staging buffers.
std::size_t fixed_bytes(const FilmLayout& layout, const RenderOptions& options) {
    const std::size_t pixels = Size{layout.columns.pixels, layout.rows.pixels}.pixels();
    // The low words of every plane, and the high words of one.
    const std::size_t gpu_planes = asks_for_gpu(options.device) ? layout.layers + 1 : 0;
    const std::size_t denoiser = options.live ? std::min(pixels * kDenoiserBytesPerPixel, kMostDenoiserBytes) : 0;
    return denoiser + Film::memory_bytes(layout, most_pixels_with_halves(layout, options)) +
           options.cpu_threads() * kWorkerBytes + kPlannerBytes +
           gpu_planes * layout.plane_bins() * sizeof(std::int32_t) + estimate_bytes(layout, options);
}

}  // namespace

int RenderOptions::cpu_threads() const {
    return threads > 0 ? threads : thread_count();
}

// What lasts from one run to the next. Each run has a StopCheck and a Team of its own.
struct Render::State {
    State(Subject rendered, RenderOptions chosen) : subject(std::move(rendered)), options(std::move(chosen)) {}

    const Subject subject;
    const RenderOptions options;
    std::atomic<bool> cancelled = false;
    std::atomic<bool> stopping = false;
    const std::unique_ptr<Sampler> sampler = make_sampler(subject, options, cancelled);
    Film film{sampler->layout(), most_pixels_with_halves(sampler->layout(), options)};
    ProgressMeter meter;
    Schedule schedule{*sampler, film, meter, options.cpu_threads()};
    GpuSlot gpu_slot{*sampler, options};
    // Of the estimate that this render continues.
    std::uint64_t loaded_samples = 0;
    double loaded_seconds = 0;
};

Render::Render(const Subject& subject, const RenderOptions& options)
    : state_(std::make_unique<State>(subject, options)) {
    use_device(options.device);
}

Render::~Render() = default;

void Render::continue_from(const Estimate& earlier) {
    state_->film.load(earlier);
    state_->loaded_samples = earlier.samples;
    state_->loaded_seconds = earlier.seconds;
    ++state_->meter.revision;
}

void Render::use_device(Device device) {
    state_->gpu_slot.use(device);
}

void Render::run(const StopRule& rule) {
    State& state = *state_;
    const auto has_device = [&] { return state.gpu_slot.device() != Device::kGpu || state.gpu_slot.serves(rule); };
    std::exception_ptr failure;
    state.meter.begin_run();
    try {
        // Never touched. If the run uses up the memory, freeing this leaves room to read the film and write it.
        const ZeroedPages reserve(
            state.options.live ? 0 : estimate_bytes(state.film.layout(), state.options) + kBytesToWrite);
        StopCheck stop(rule, state.subject, state.meter, state.film, *state.sampler);
        // Its staging buffers are freed with it, and leave room for the estimate that is taken next.
        Team team({*state.sampler, state.film, state.schedule, state.gpu_slot, state.meter, stop, state.stopping,
                   state.cancelled},
                  state.options.cpu_threads(), staging_bytes(state.film.layout(), state.options),
                  state.options.live || rule.noise);
        while (!state.stopping && !state.cancelled && stop.samples_left() != 0U && has_device() &&
               state.schedule.open_epoch(stop, state.stopping))
            team.run_epoch();
    } catch (...) {
        failure = std::current_exception();
    }
    state.meter.end_run();
    state.stopping = false;
    if (failure) std::rethrow_exception(failure);
    if (!has_device()) throw GpuError(state.gpu_slot.report().absence);
}

void Render::stop() {
    state_->stopping = true;
}

void Render::cancel() {
    state_->cancelled = true;
    state_->stopping = true;
}

const Subject& Render::subject() const {
    return state_->subject;
}

Progress Render::progress() const {
    return state_->meter.progress();
}

GpuReport Render::gpu_report() const {
    return state_->gpu_slot.report();
}

void Render::read(Estimate& estimate) const {
    read_estimate(estimate, state_->film, *state_->sampler, 1);
}

double Render::weight() const {
    return state_->film.weight();
}

bool Render::has_both_replicas() const {
    return state_->film.has_both_replicas();
}

std::optional<LayerNoise> Render::noise() const {
    return quick_noise(state_->film, *state_->sampler);
}

Estimate Render::estimate() const {
    Estimate estimate;
    try {
        read_estimate(estimate, state_->film, *state_->sampler, state_->options.cpu_threads());
    } catch (const std::bad_alloc&) {
        // This may be the only way out for hours of samples. One thread needs less, and a window's snapshot soon ends.
        std::this_thread::sleep_for(std::chrono::milliseconds(300));
        read(estimate);
    }
    estimate.samples = state_->loaded_samples + state_->meter.samples;
    estimate.seconds = state_->loaded_seconds + state_->meter.seconds();
    return estimate;
}

void check_suits_device(const Subject& subject, const RenderOptions& options) {
    if (options.device != Device::kGpu) return;
    const std::atomic<bool> cancelled = false;
    if (const auto reason = why_not_on_gpu(*make_sampler(subject, options, cancelled)))
        throw InputError(refusal_of_gpu(*reason));
}

FilmLayout film_layout(const Subject& subject, const RenderOptions& options) {
    return {subject, options.sampler == SamplerKind::kFast && is_mirror_symmetric(simplified(subject.fractal))};
}

std::size_t most_pixels_with_halves(const FilmLayout& layout, const RenderOptions& options) {
    if (options.live) return kMostLivePixelsWithHalves;
    const std::size_t values = Size{layout.columns.pixels, layout.rows.pixels}.pixels() * layout.layers;
    const std::size_t bytes = Film::memory_bytes(layout, SIZE_MAX) + 2 * values * sizeof(float);
    return options.keeps_halves || bytes <= memory_allowance() / kMemoryOverHalves ? SIZE_MAX : kMostPixelsWithHalves;
}

std::size_t estimate_bytes(const FilmLayout& layout, const RenderOptions& options) {
    const std::size_t pixels = Size{layout.columns.pixels, layout.rows.pixels}.pixels();
    return (pixels <= most_pixels_with_halves(layout, options) ? 2 : 1) * pixels * layout.layers * sizeof(float);
}

// All threads together get a quarter of the memory, or half of what the rest of the render leaves if that is less.
std::size_t staging_bytes(const FilmLayout& layout, const RenderOptions& options) {
    if (options.staging_bytes) return *options.staging_bytes;
    const std::size_t all = memory_allowance();
    return std::min(all / 4, (all - std::min(all, fixed_bytes(layout, options))) / 2) / options.cpu_threads();
}

std::size_t render_memory_bytes(const Subject& subject, const RenderOptions& options) {
    if (!fits_in_film(subject.size))
        return subject.size.pixels() * subject.layers.size() * (sizeof(std::int64_t) + sizeof(float));
    const FilmLayout layout = film_layout(subject, options);
    return fixed_bytes(layout, options) +
           options.cpu_threads() * StagingBuffer::memory_bytes(layout, staging_bytes(layout, options));
}

void check_fits_in_memory(const Subject& subject, std::size_t other_bytes, const RenderOptions& options) {
    const auto usable = static_cast<double>(usable_memory_bytes());
    // First in doubles, since the exact figure could overflow WebAssembly's 32 bits.
    double needed = static_cast<double>(subject.layers.size() * (sizeof(std::int64_t) + sizeof(float))) *
                    subject.size.width * subject.size.height;
    if (needed < static_cast<double>(SIZE_MAX) / 3)
        needed = static_cast<double>(render_memory_bytes(subject, options) + other_bytes);
    if (needed <= usable && fits_in_film(subject.size)) return;
    const std::string cause =
        needed <= usable ? "is past the limit of 2 billion pixels"
                         : fmt::format("needs {} of memory, and there is {}", bytes_text(needed), bytes_text(usable));
    throw InputError(fmt::format("an image of {}x{} with {} layer{} {}; choose a smaller size{}", subject.size.width,
                                 subject.size.height, subject.layers.size(), subject.layers.size() == 1 ? "" : "s",
                                 cause, kIsWebBuild ? "" : ", or render it to a .tif alone, which can have any size"));
}

}  // namespace buddhabrot
