#pragma once

#include <atomic>
#include <optional>

#include "film/film.hpp"
#include "render/progress_meter.hpp"

namespace buddhabrot {

// Holds one run, which begins now, against its StopRule. Any thread may call it.
class StopCheck {
public:
    StopCheck(const StopRule& rule, const Subject& subject, const ProgressMeter& meter, const Film& film,
              double noise_scale);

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
    double noise_scale_;
    double began_ = steady_seconds();
    std::uint64_t earlier_samples_ = meter_.samples;
    std::atomic<double> next_noise_check_ = 0;
};

}  // namespace buddhabrot
