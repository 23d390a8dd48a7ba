#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>

#include "base/clock.hpp"
#include "film/film.hpp"
#include "render/render.hpp"
#include "sampling/sampler.hpp"

namespace buddhabrot {

// A Progress that threads add to while others read it, with a stopwatch for the runs.
class ProgressMeter {
public:
    void begin_run() { run_began_ = clock_seconds(); }
    void end_run() { earlier_seconds_ = earlier_seconds_ + (clock_seconds() - run_began_.exchange(0)); }
    // Of all runs.
    double seconds() const {
        const double began = run_began_;
        return earlier_seconds_ + (began > 0 ? clock_seconds() - began : 0);
    }
    Progress progress() const {
        return {seconds(), samples, iterations, deposits, revision, setup_seconds, learning_seconds, flush_seconds};
    }

    std::atomic<std::uint64_t> samples = 0;
    std::atomic<std::uint64_t> iterations = 0;
    std::atomic<std::uint64_t> deposits = 0;
    std::atomic<std::uint64_t> revision = 0;
    std::atomic<double> setup_seconds = 0;
    std::atomic<double> learning_seconds = 0;
    std::atomic<double> flush_seconds = 0;

private:
    std::atomic<double> run_began_ = 0;  // 0 between runs
    std::atomic<double> earlier_seconds_ = 0;
};

// How a render reads its film.

// From a few bins, in a millisecond or two.
std::optional<LayerNoise> quick_noise(const Film& film, const Sampler& sampler);

// The figure that read_estimate() would give.
LayerNoise exact_noise(const Film& film, const Sampler& sampler);

// Sets its density, error, noise and weight.
void read_estimate(Estimate& estimate, const Film& film, const Sampler& sampler, int threads);

// Holds one run, which begins now, against its StopRule. Any thread may call it.
class StopCheck {
public:
    StopCheck(const StopRule& rule, const Subject& subject, const ProgressMeter& meter, const Film& film,
              const Sampler& sampler);

    const StopRule& rule() const { return rule_; }
    // Each is unset if the rule has no such limit.
    std::optional<double> seconds_left() const;
    std::optional<std::uint64_t> samples_left() const;

    // Whether the time is up or the noise is reached, for a thread that needs `seconds_to_finish` to wind up. It looks
    // at the noise only now and then, on one thread at a time.
    bool is_due(double seconds_to_finish);

private:
    bool has_reached_noise();

    StopRule rule_;
    const Subject& subject_;
    const ProgressMeter& meter_;
    const Film& film_;
    const Sampler& sampler_;
    double began_ = clock_seconds();
    std::uint64_t earlier_samples_ = meter_.samples;
    std::atomic<double> next_noise_check_ = 0;
};

// Hands out the samples of a phase, in batches, so that both replicas get as many. Any thread may call it.
class Dispatcher {
public:
    void begin_phase(std::uint64_t granule);
    // Lets `samples` more be taken, rounded up to granules, but none past `limit` in a replica.
    void open(std::uint64_t samples, std::uint64_t limit, double gain);
    // About `wanted` samples of the replica given, or else of the one that is behind. None if all are taken.
    std::optional<Batch> take(double wanted, std::optional<int> of_replica = std::nullopt);

    // How many of the phase's samples have been taken from the replica that is behind.
    std::uint64_t position() const;

private:
    mutable std::mutex mutex_;
    std::uint64_t granule_ = 1;
    double gain_ = 1;
    std::array<std::uint64_t, kReplicas> next_{};
    std::array<std::uint64_t, kReplicas> end_{};
};

// Divides a render's samples into phases and epochs. The sampler learns between phases, and the film is checked for
// overflow between epochs. No worker runs during either.
class Schedule {
public:
    Schedule(Sampler& sampler, Film& film, ProgressMeter& meter, int threads)
        : sampler_(sampler), film_(film), meter_(meter), threads_(threads) {}

    // Lets the dispatcher hand out the rest of the epoch, or the next one, learning first if a phase has ended. False
    // if that was `interrupted`.
    bool open_epoch(const StopCheck& stop, const std::atomic<bool>& interrupted);

    Dispatcher& dispatcher() { return dispatcher_; }
    double threads_per_core() const;
    // A running mean for the current phase, of one thread of the CPU or of the GPU, which its workers update.
    std::atomic<double>& seconds_per_sample(bool of_gpu) {
        return of_gpu ? gpu_seconds_per_sample_ : cpu_seconds_per_sample_;
    }

private:
    bool would_learning_pay(const StopCheck& stop) const;
    bool begin_phase(const std::atomic<bool>& interrupted);
    void begin_epoch();

    Sampler& sampler_;
    Film& film_;
    ProgressMeter& meter_;
    int threads_;
    Dispatcher dispatcher_;
    bool has_phase_ = false;
    // In samples of one replica, from the start of the phase.
    std::uint64_t phase_end_ = 0;
    std::uint64_t epoch_end_ = 0;
    double gain_ = 1;  // of the epoch's deposits
    double longest_learning_seconds_ = 0;
    std::atomic<double> cpu_seconds_per_sample_ = 0;
    std::atomic<double> gpu_seconds_per_sample_ = 0;
};

}  // namespace buddhabrot
