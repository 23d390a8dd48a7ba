#pragma once

#include <chrono>
#include <limits>

namespace buddhabrot {

inline constexpr double kNever = std::numeric_limits<double>::infinity();

// Seconds from an arbitrary start.
inline double clock_seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace buddhabrot
