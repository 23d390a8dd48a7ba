#include "render/render.hpp"

#include <omp.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <vector>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "render/dispatcher.hpp"
#include "render/gpu_slot.hpp"
#include "render/pace.hpp"
#include "sampling/domain.hpp"
#include "sampling/fast_sampler.hpp"
#include "sampling/reference_sampler.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kBinsForQuickNoise = 1 << 14;
constexpr std::size_t kBinsForExactNoise = 1 << 19;
// A plan's cells and a thread's queues and carries, generously.
constexpr std::size_t kPlannerBytes = std::size_t{64} << 20;
constexpr std::size_t kWorkerBytes = std::size_t{8} << 20;

int threads_of(const RenderOptions& options) {
    return options.threads > 0 ? options.threads : thread_count();
}

// Larger images are posters, for which a second replica and an error image would take too much memory. A window may be
// larger still.
std::size_t most_pixels_with_halves(const RenderOptions& options) {
    return options.live ? 1 << 24 : 1 << 22;
}

// For each thread's private planes: a quarter of the memory, or half of what the film and its picture leave.
std::size_t staging_bytes(std::size_t other_bytes, int threads) {
    const std::size_t all = memory_allowance();
    return std::min(all / 4, (all - std::min(all, other_bytes)) / 2) / threads;
}

// All but the private planes.
std::size_t fixed_bytes(const Subject& subject, const FilmLayout& layout, const RenderOptions& options, int threads) {
    const std::size_t images = subject.size.pixels() <= most_pixels_with_halves(options) ? 2 : 1;
    const std::size_t gpu_planes = options.device == Device::kCpu ? 0 : layout.layers + 1;
    return Film::memory_bytes(layout, most_pixels_with_halves(options)) + threads * kWorkerBytes + kPlannerBytes +
           gpu_planes * layout.plane_bins() * sizeof(std::int32_t) +
           images * subject.size.pixels() * subject.layers.size() * sizeof(float);
}

std::unique_ptr<Sampler> make_sampler(const Subject& subject, const RenderOptions& options,
                                      const std::atomic<bool>& cancelled) {
    return (options.sampler == SamplerKind::kFast ? make_fast_sampler : make_reference_sampler)(
        {subject, mix(mix(0, options.seed), options.stream), options.rank, options.ranks, threads_of(options),
         cancelled, options.device == Device::kGpu});
}

double now() {
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

}  // namespace

struct Render::State {
    State(Subject rendered, const RenderOptions& chosen)
        : subject(std::move(rendered)),
          options(chosen),
          threads(threads_of(options)),
          sampler(make_sampler(subject, options, cancelled)),
          film(sampler->layout(), most_pixels_with_halves(options)),
          workers(threads + 1) {
        workers.back().is_gpu = true;
    }

    // One thread of the CPU, or the one that feeds the GPU.
    struct WorkerThread {
        bool is_gpu = false;
        std::unique_ptr<StagingBuffer> staging;  // for the length of a run
        Pace pace{false, 1};
    };

    void run(const StopRule& given);
    bool prepare();
    void run_workers();
    void work(int index);
    std::uint64_t gather(Worker& worker, WorkerThread& thread, double& most);
    void finish(Worker& worker, WorkerThread& thread);
    void credit(Worker& worker, WorkerThread& thread, std::uint64_t drawn);
    std::atomic<double>& rate_of(const WorkerThread& thread) {
        return thread.is_gpu ? gpu_seconds_per_sample : seconds_per_sample;
    }
    // For drawing.
    std::optional<double> seconds_left(const Pace& pace) const;
    void check_noise();
    std::optional<LayerNoise> noise_in(std::size_t bins, int team = 1) const {
        return film.noise(bins, sampler->noise_scale(), team);
    }
    // With its density, error and noise.
    Estimate read_estimate(int team) const;
    double crowding() const { return std::max(1.0, static_cast<double>(threads) / core_count()); }
    double seconds() const { return earlier_seconds + (began > 0 ? now() - began : 0); }

    const Subject subject;
    const RenderOptions options;
    const int threads;
    std::atomic<bool> cancelled = false;
    std::atomic<bool> stopping = false;
    const std::unique_ptr<Sampler> sampler;
    Film film;
    std::vector<WorkerThread> workers;
    Dispatcher dispatcher;
    GpuSlot slot{*sampler, options};

    bool has_phase = false;
    // In a replica. The film is checked for room between epochs, and there is something to learn between phases.
    std::uint64_t epoch_end = 0;
    std::uint64_t phase_end = 0;
    double gain = 1;
    double learning_seconds = 0;  // of the last phase
    std::atomic<double> seconds_per_sample = 0;
    std::atomic<double> gpu_seconds_per_sample = 0;

    StopRule rule;
    std::uint64_t last_sample = 0;
    std::atomic<double> next_noise_check = 0;
    std::atomic<double> began = 0;
    std::atomic<double> earlier_seconds = 0;
    std::atomic<double> setup_seconds = 0;
    std::atomic<double> all_learning_seconds = 0;
    std::atomic<double> flush_seconds = 0;
    std::atomic<std::uint64_t> samples = 0;
    std::atomic<std::uint64_t> iterations = 0;
    std::atomic<std::uint64_t> deposits = 0;
    std::atomic<std::uint64_t> revision = 0;
    std::uint64_t loaded_samples = 0;
    double loaded_seconds = 0;
};

// Opens the next epoch, learning first if it is time to. False if that was interrupted.
bool Render::State::prepare() {
    if (has_phase && dispatcher.position() >= phase_end && rule.seconds && !rule.samples) {
        // Learning would not pay before the time is up. With a sample count, the clock must not change the picture.
        const double learning =
            std::max(sampler->phase().next_learning_cost * seconds_per_sample / threads, 3 * learning_seconds);
        if (began + *rule.seconds - now() < 4 * learning) phase_end += 4 * sampler->phase().samples;
    }
    if (!has_phase || dispatcher.position() >= phase_end) {
        const double learning_began = now();
        if (!sampler->learn(stopping)) return false;
        learning_seconds = now() - learning_began;
        all_learning_seconds += learning_seconds;
        if (!has_phase) setup_seconds = seconds();
        has_phase = true;
        dispatcher.begin_phase(sampler->phase().granule);
        epoch_end = 0;
        phase_end = sampler->phase().samples;
        seconds_per_sample = sampler->phase().seconds_per_sample * crowding();
        gpu_seconds_per_sample = sampler->phase().seconds_per_sample;
    }
    const Phase& phase = sampler->phase();
    if (dispatcher.position() >= epoch_end) {
        gain = film.begin_epoch(phase.mass_per_sample, threads);
        const double room = std::min(Film::kMostCountsPerEpoch / (kReplicas * phase.counts_per_sample * gain), 0x1p60);
        epoch_end += (static_cast<std::uint64_t>(room) / phase.granule + 1) * phase.granule;
        epoch_end = std::min(epoch_end, phase_end);
    }
    dispatcher.open(rule.samples ? std::min(last_sample - samples, Phase::kEndless) : Phase::kEndless, epoch_end, gain);
    return true;
}

void Render::State::credit(Worker& worker, WorkerThread& thread, std::uint64_t drawn) {
    worker.flush(*thread.staging);
    if (cancelled) return;
    thread.staging->flush(drawn);
    samples += drawn;
    if (thread.is_gpu) slot.credit(drawn);
    iterations += worker.take_iteration_count();
    deposits += thread.staging->take_deposit_count();
    ++revision;
}

void Render::State::finish(Worker& worker, WorkerThread& thread) {
    const double started = now();
    for (int replica = 0; replica < kReplicas && !cancelled; ++replica) {
        if (!worker.has_work_in_flight(replica)) continue;
        thread.staging->begin(replica);
        worker.finish(replica, *thread.staging);
        credit(worker, thread, 0);
    }
    thread.pace.note_finish(now() - started);
}

Estimate Render::State::read_estimate(int team) const {
    Estimate estimate;
    film.read(estimate.density, &estimate.error, sampler->noise_scale(), team);
    // With too few samples to tell, the error is as large as the picture.
    LayerNoise unknown{};
    std::fill_n(unknown.begin(), estimate.density.layers, 1);
    estimate.noise = estimate.error.values.empty() ? noise_in(kBinsForExactNoise, team).value_or(unknown)
                                                   : measure_noise(estimate.density, estimate.error, team);
    return estimate;
}

std::optional<double> Render::State::seconds_left(const Pace& pace) const {
    return rule.seconds ? std::optional(began + *rule.seconds - now() - pace.finish_seconds()) : std::nullopt;
}

void Render::State::check_noise() {
    double due = next_noise_check;
    if (!rule.noise || now() < due || !next_noise_check.compare_exchange_strong(due, HUGE_VAL)) return;
    const double checked = now();
    const auto is_reached = [&](const std::optional<LayerNoise>& noise) {
        // A layer that is still empty may just be faint, so it gets a second to show itself.
        const auto lit = [](double layer_noise) { return layer_noise > 0; };
        return noise && scene_noise(*noise) <= *rule.noise &&
               (seconds() >= 1 || std::all_of(noise->begin(), noise->begin() + std::ssize(subject.layers), lit));
    };
    const auto exact_noise = [&] { return film.has_halves() ? read_estimate(1).noise : noise_in(kBinsForExactNoise); };
    if (is_reached(noise_in(kBinsForQuickNoise)) && is_reached(exact_noise())) stopping = true;
    next_noise_check = now() + std::max(10 * (now() - checked), seconds() / 50);
}

// Draws batches of one replica until it is time to hand them over, and returns their samples. `most` limits a batch.
std::uint64_t Render::State::gather(Worker& worker, WorkerThread& thread, double& most) {
    const Pace& pace = thread.pace;
    std::atomic<double>& rate = rate_of(thread);
    const double wanted = pace.gathering_seconds(seconds(), seconds_left(pace));
    const double end = now() + wanted;
    std::optional<int> replica;
    std::uint64_t gathered = 0;
    do {
        const double started = now();
        const double length = std::min(end - started, pace.longest_batch_seconds());
        const std::optional<Batch> batch = dispatcher.take(std::min(most, length / rate), replica);
        if (!batch) break;
        replica = batch->replica;
        thread.staging->begin(batch->replica);
        worker.draw(*batch, *thread.staging);
        const std::uint64_t drawn = batch->end - batch->begin;
        gathered += drawn;
        rate = (rate + (now() - started) / static_cast<double>(drawn)) / 2;
        most = std::min(std::max(most, 8 * static_cast<double>(drawn)), GpuSampler::kMostSamplesPerBatch);
    } while (!stopping && end - now() > std::min(wanted, pace.longest_batch_seconds()) / 4);
    return gathered;
}

void Render::State::work(int index) {
    WorkerThread& thread = workers[index];
    if (thread.staging == nullptr) {
        const std::size_t room = staging_bytes(fixed_bytes(subject, film.layout(), options, threads), threads);
        thread.staging = std::make_unique<StagingBuffer>(
            film, index, options.staging_bytes.value_or(room),
            thread.is_gpu ? StagingBuffer::Intake::kWholePlanes : StagingBuffer::Intake::kDeposits);
    }
    Pace& pace = thread.pace;
    const std::unique_ptr<Worker> worker = thread.is_gpu ? slot.gpu()->make_worker() : sampler->make_worker();
    double next_finish = now() + pace.seconds_between_finishes();
    // The first guess at the rate can be far out, so batches grow from a small one.
    double most = 0.004 * crowding() / rate_of(thread);
    while (!stopping) {
        const std::uint64_t gathered = gather(*worker, thread, most);
        if (cancelled) return;
        if (gathered == 0) break;
        const double drew = now();
        credit(*worker, thread, gathered);
        pace.note_flush(now() - drew);
        if (!thread.is_gpu) flush_seconds += (now() - drew) / threads;
        if (now() > next_finish) {
            finish(*worker, thread);
            next_finish = now() + pace.seconds_between_finishes();
        }
        // The noise is not known before both replicas have had a batch.
        if (seconds_left(pace).value_or(HUGE_VAL) <= 0.001 && revision >= kReplicas) stopping = true;
        check_noise();
    }
    finish(*worker, thread);
}

// The samples of a GPU that fails were never credited, so the film stays true without them.
void Render::State::run_workers() {
    const int gpus = slot.gpu() != nullptr ? 1 : 0;
    std::exception_ptr failure;
#pragma omp parallel num_threads(gpus + (slot.uses_cpu() ? threads : 0))
    try {
        work(omp_get_thread_num() < gpus ? threads : omp_get_thread_num() - gpus);
    } catch (const GpuError& error) {
        slot.drop(error.what());
        workers.back().staging.reset();
    } catch (...) {
#pragma omp critical
        failure = std::current_exception();
        cancelled = stopping = true;
    }
    if (failure) std::rethrow_exception(failure);
}

void Render::State::run(const StopRule& given) {
    rule = given;
    last_sample = samples + std::min(rule.samples.value_or(0), Phase::kEndless);
    next_noise_check = 0;
    for (WorkerThread& thread : workers) thread.pace = Pace(options.live || rule.noise, thread.is_gpu ? 1 : crowding());
    began = now();
    const auto has_workers = [&] { return slot.gpu() != nullptr || slot.uses_cpu(); };
    std::exception_ptr failure;
    try {
        while (!stopping && !cancelled && !(rule.samples && samples >= last_sample) && has_workers() && prepare())
            run_workers();
    } catch (...) {
        failure = std::current_exception();
    }
    earlier_seconds = earlier_seconds + (now() - began.exchange(0));
    stopping = false;
    // Their memory goes to the estimate that is taken next.
    for (WorkerThread& thread : workers) thread.staging.reset();
    if (failure) std::rethrow_exception(failure);
    if (!has_workers()) throw GpuError(slot.report().absence);
}

Render::Render(const Subject& subject, const RenderOptions& options)
    : state_(std::make_unique<State>(subject, options)) {
    use_device(options.device);
}

Render::~Render() = default;

void Render::continue_from(const Estimate& earlier) {
    state_->film.load(earlier);
    state_->loaded_samples = earlier.samples;
    state_->loaded_seconds = earlier.seconds;
    ++state_->revision;
}

void Render::learn_from(const Render& other) {
    state_->sampler->learn_from(*other.state_->sampler);
}

void Render::use_device(Device device) {
    state_->slot.use(device);
}

void Render::run(const StopRule& rule) {
    state_->run(rule);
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
    return {state_->seconds(), state_->samples,       state_->iterations,           state_->deposits,
            state_->revision,  state_->setup_seconds, state_->all_learning_seconds, state_->flush_seconds};
}

GpuReport Render::gpu_report() const {
    return state_->slot.report();
}

void Render::read(Density& density, Density* error) const {
    state_->film.read(density, error, state_->sampler->noise_scale());
}

std::optional<LayerNoise> Render::noise() const {
    return state_->noise_in(kBinsForQuickNoise);
}

Estimate Render::estimate() const {
    Estimate estimate = state_->read_estimate(state_->threads);
    estimate.weight = state_->film.weight();
    estimate.samples = state_->loaded_samples + state_->samples;
    estimate.seconds = state_->loaded_seconds + state_->seconds();
    return estimate;
}

void check_suits_device(const Subject& subject, const RenderOptions& options) {
    if (options.device != Device::kGpu) return;
    const std::atomic<bool> cancelled = false;
    if (const auto reason = why_not_on_gpu(*make_sampler(subject, options, cancelled)))
        throw InputError(refusal_of_gpu(*reason));
}

std::size_t render_memory_bytes(const Subject& subject, const RenderOptions& options) {
    const FilmLayout layout(subject, options.sampler == SamplerKind::kFast && is_mirror_symmetric(subject.fractal));
    const int threads = threads_of(options);
    const std::size_t fixed = fixed_bytes(subject, layout, options, threads);
    return fixed +
           threads * StagingBuffer::memory_bytes(layout, options.staging_bytes.value_or(staging_bytes(fixed, threads)));
}

}  // namespace buddhabrot
