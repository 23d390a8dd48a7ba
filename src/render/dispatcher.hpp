#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <optional>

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

}  // namespace buddhabrot
