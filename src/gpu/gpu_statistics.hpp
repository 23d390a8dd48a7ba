#pragma once

#include <algorithm>
#include <cstdint>

namespace buddhabrot {

// What a GPU has done.
struct GpuStatistics {
    std::uint64_t steps = 0;
    std::uint64_t deposits = 0;
    double dispatch_seconds = 0;
    double busy_seconds = 0;  // the same, times the share of the lanes that took a step when they could
    double longest_dispatch_seconds = 0;

    void add(const GpuStatistics& other) {
        steps += other.steps;
        busy_seconds += other.busy_seconds;
        deposits += other.deposits;
        dispatch_seconds += other.dispatch_seconds;
        longest_dispatch_seconds = std::max(longest_dispatch_seconds, other.longest_dispatch_seconds);
    }
};

}  // namespace buddhabrot
