#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>

#include "render/stop_check.hpp"
#include "sampling/sampler.hpp"

namespace buddhabrot {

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
    double last_learning_seconds_ = 0;
    std::atomic<double> cpu_seconds_per_sample_ = 0;
    std::atomic<double> gpu_seconds_per_sample_ = 0;
};

}  // namespace buddhabrot
