#include "render/pace.hpp"

#include <algorithm>

namespace buddhabrot {
namespace {

// These are budgets for latency and overhead, and not measured optima. Seconds are those of a thread that has a core to
// itself.
constexpr double kFirstBatchSeconds = 0.004;
constexpr double kLongestBatchSeconds = 0.1;
constexpr double kLongestWatchedBatchSeconds = 0.05;
constexpr double kShortestFlushInterval = 0.002;
constexpr double kShortestFinishInterval = 0.25;
// The most of a thread's time that flushing and finishing may take.
constexpr double kFlushShare = 0.02;
constexpr double kWatchedFlushShare = 0.05;
constexpr double kFinishShare = 0.05;

}  // namespace

double Pace::first_batch_seconds() const {
    return kFirstBatchSeconds * threads_per_core_;
}

double Pace::longest_batch_seconds() const {
    return (is_watched_ ? kLongestWatchedBatchSeconds : kLongestBatchSeconds) * threads_per_core_;
}

double Pace::flush_interval(double age, std::optional<double> left) const {
    const double flush = flush_seconds_ * threads_per_core_;
    const double longest = std::max(longest_batch_seconds(), flush / (is_watched_ ? kWatchedFlushShare : kFlushShare));
    // A watched picture comes early, and is then refreshed whenever its samples have grown by a quarter.
    const double wanted =
        is_watched_ ? std::clamp(age / 4, std::max(kShortestFlushInterval, 2 * flush), longest) : longest;
    if (!left) return wanted;
    // The last of the time is split in two, so that both replicas get a part, and the second part makes up for a wrong
    // guess at the rate in the first.
    constexpr double kShortestSplitSeconds = 0.02;
    constexpr double kFirstPart = 0.6;
    return std::min(wanted, *left > std::max(kShortestSplitSeconds, 4 * flush) ? *left * kFirstPart : *left);
}

// The first flush also pays for page faults, so only a quarter of it counts. A later one may have been preempted, so
// the figure falls at once but rises by at most a tenth.
void Pace::note_flush(double seconds) {
    flush_seconds_ = flush_seconds_ > 0 ? std::min(1.1 * flush_seconds_, seconds) : seconds / 4 / threads_per_core_;
}

double Pace::finish_interval() const {
    return std::max(kShortestFinishInterval * threads_per_core_, finish_seconds_ / kFinishShare);
}

}  // namespace buddhabrot
