#include "render/render.hpp"

#include <exception>
#include <thread>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/random.hpp"
#include "render/memory.hpp"
#include "render/stop_check.hpp"
#include "render/team.hpp"
#include "sampling/fast_sampler.hpp"
#include "sampling/reference_sampler.hpp"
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

void Render::learn_from(const Render& other) {
    state_->sampler->learn_from(*other.state_->sampler);
}

void Render::use_device(Device device) {
    state_->gpu_slot.use(device);
}

void Render::run(const StopRule& rule) {
    State& state = *state_;
    const auto has_device = [&] { return state.gpu_slot.gpu() != nullptr || state.gpu_slot.uses_cpu(); };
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

void Render::read(Density& density, Density* error) const {
    state_->film.read(density, error, state_->sampler->noise_scale());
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
    const auto read = [this](int threads) { return read_estimate(state_->film, *state_->sampler, threads); };
    Estimate estimate;
    try {
        estimate = read(state_->options.cpu_threads());
    } catch (const std::bad_alloc&) {
        // This may be the only way out for hours of samples. One thread needs less, and a window's snapshot soon ends.
        std::this_thread::sleep_for(std::chrono::milliseconds(300));
        estimate = read(1);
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

}  // namespace buddhabrot
