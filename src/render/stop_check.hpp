#pragma once

#include <atomic>
#include <chrono>
#include <optional>

#include "film/film.hpp"
#include "render/render.hpp"
#include "sampling/sampler.hpp"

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

// How a render reads its film.

// From a few bins, in a millisecond or two.
std::optional<LayerNoise> quick_noise(const Film& film, const Sampler& sampler);

// The figure that read_estimate() would give.
LayerNoise exact_noise(const Film& film, const Sampler& sampler);

// With its density, error, noise and weight.
Estimate read_estimate(const Film& film, const Sampler& sampler, int threads);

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
    double began_ = steady_seconds();
    std::uint64_t earlier_samples_ = meter_.samples;
    std::atomic<double> next_noise_check_ = 0;
};

}  // namespace buddhabrot
