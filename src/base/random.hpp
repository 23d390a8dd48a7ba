#pragma once

#include <cstdint>

namespace buddhabrot {

// Folds `value` into a key. Everything random is a function of such keys, never of the thread or the clock.
// The constants are those of SplitMix64 (Steele, Lea and Flood, 2014).
constexpr std::uint64_t mix(std::uint64_t key, std::uint64_t value) {
    std::uint64_t bits = key + (value + 1) * 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

// In [0, 1).
constexpr double unit_fraction(std::uint64_t bits) {
    return static_cast<double>(static_cast<std::int64_t>(bits >> 11)) * 0x1p-53;
}

}  // namespace buddhabrot
