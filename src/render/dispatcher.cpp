#include "render/dispatcher.hpp"

#include <algorithm>

namespace buddhabrot {

void Dispatcher::begin_phase(std::uint64_t granule) {
    const std::lock_guard lock(mutex_);
    granule_ = granule;
    next_ = end_ = {};
}

void Dispatcher::open(std::uint64_t samples, std::uint64_t limit, double gain) {
    const std::lock_guard lock(mutex_);
    gain_ = gain;
    // Where granules are large, even a short run gets one in each replica, so that its noise is known.
    const std::uint64_t granules = std::max<std::uint64_t>((next_[0] + next_[1] + samples + granule_ - 1) / granule_,
                                                           granule_ > 1 ? kReplicas : 0);
    // An odd granule goes to the first replica, wherever a pause has left the two.
    const std::uint64_t total = granules * granule_;
    end_[0] = std::clamp((granules + 1) / 2 * granule_, next_[0], total - next_[1]);
    end_[1] = total - end_[0];
    for (std::uint64_t& end : end_) end = std::min(end, limit);
}

std::optional<Batch> Dispatcher::take(double wanted, std::optional<int> of_replica) {
    const std::lock_guard lock(mutex_);
    int replica = next_[1] < next_[0] ? 1 : 0;
    if (next_[replica] >= end_[replica]) replica = 1 - replica;
    replica = of_replica.value_or(replica);
    if (next_[replica] >= end_[replica]) return std::nullopt;
    const std::uint64_t granules =
        static_cast<std::uint64_t>(std::clamp(wanted / static_cast<double>(granule_), 1.0, 1e12));
    const std::uint64_t begin = next_[replica];
    next_[replica] = std::min(end_[replica], begin + granules * granule_);
    return Batch{replica, begin, next_[replica], gain_};
}

std::uint64_t Dispatcher::position() const {
    const std::lock_guard lock(mutex_);
    return std::min(next_[0], next_[1]);
}

}  // namespace buddhabrot
