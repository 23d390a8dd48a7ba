#pragma once

#include <atomic>
#include <chrono>

#include "render/render.hpp"

namespace buddhabrot {

// In seconds, from an arbitrary start.
inline double steady_seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// A Progress that threads add to while others read it, with a stopwatch for the runs.
class ProgressMeter {
public:
    void begin_run() { run_began_ = steady_seconds(); }
    void end_run() { earlier_seconds_ = earlier_seconds_ + (steady_seconds() - run_began_.exchange(0)); }
    // Of all runs.
    double seconds() const {
        const double began = run_began_;
        return earlier_seconds_ + (began > 0 ? steady_seconds() - began : 0);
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

}  // namespace buddhabrot
