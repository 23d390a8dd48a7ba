#pragma once

#include <chrono>

#include "base/system/signals.hpp"
#include "cli/cluster.hpp"
#include "cli/progress_bar.hpp"
#include "render/render.hpp"

namespace buddhabrot {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
    return std::chrono::duration<double>(Clock::now() - start).count();
}

// A Render on every rank of a cluster, run as one towards one stop rule, whose seconds count from `start`.
class SharedRender {
public:
    // `earlier` is an estimate to go on from, or an empty one. Only rank 0 may have one.
    SharedRender(Cluster& cluster, const Subject& subject, RenderOptions options, const StopRule& rule,
                 Clock::time_point start, Estimate earlier);

    // Samples until the rule is reached or a signal arrives, and returns true, or else for `seconds`, and returns
    // false. Either way the work in flight is finished. A failure ends it as a signal does, if there are samples to
    // save.
    bool run_for(double seconds, const StopSignals& signals, ProgressBar& bar);

    // The work of all ranks, on rank 0.
    Estimate estimate();
    std::uint64_t new_samples() const { return new_samples_; }
    // Of this rank.
    GpuReport gpu_report() const { return render_.gpu_report(); }
    // That of the signal that any rank received, 1 if one has failed, or 0.
    int exit_status() const { return exit_status_; }

private:
    struct RankState;

    StopRule own_rule() const;
    bool run_together(double seconds, const StopSignals& signals, ProgressBar& bar);
    // In a catch block. Rethrows unless there is work to save.
    void note_failure(const std::exception& error, ProgressBar& bar) const;
    std::optional<LayerNoise> combined_noise(const std::vector<RankState>& ranks) const;
    void show(ProgressBar& bar, const std::optional<LayerNoise>& layers) const;

    Cluster& cluster_;
    StopRule rule_;
    Clock::time_point start_;
    std::uint64_t earlier_samples_;
    double earlier_noise_;
    Render render_;
    std::uint64_t new_samples_ = 0;
    int exit_status_ = 0;
};

}  // namespace buddhabrot
