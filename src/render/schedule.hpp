#pragma once

#include <atomic>

#include "render/dispatcher.hpp"
#include "render/stop_check.hpp"

namespace buddhabrot {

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
