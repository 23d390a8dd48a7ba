#include "render/pace.hpp"

#include <algorithm>

namespace buddhabrot {

// Short at first, for an early picture, and then long enough that handing over costs little.
double Pace::gathering_seconds(double age, std::optional<double> left) const {
    const double flush = flush_seconds_ * crowding_;
    const double longest = std::max(longest_batch_seconds(), (is_watched_ ? 20 : 50) * flush);
    const double wanted = is_watched_ ? std::clamp(age / 4, std::max(0.002, 2 * flush), longest) : longest;
    // Two parts, so that both replicas get one, and a wrong guess at the rate is put right before the end.
    return left ? std::min(wanted, *left > std::max(0.02, 4 * flush) ? *left * 0.6 : *left) : wanted;
}

double Pace::longest_batch_seconds() const {
    return (is_watched_ ? 0.05 : 0.1) * crowding_;
}

double Pace::seconds_between_finishes() const {
    return std::max(0.25 * crowding_, 20 * finish_seconds_);
}

// The first one also pays for touching the memory. One that was interrupted says little, so the figure rises slowly.
void Pace::note_flush(double seconds) {
    flush_seconds_ = flush_seconds_ > 0 ? std::min(1.1 * flush_seconds_, seconds) : seconds / 4 / crowding_;
}

}  // namespace buddhabrot
