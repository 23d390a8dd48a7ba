#pragma once

#include <complex>
#include <cstdint>

#include "scene/subject.hpp"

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

class Random {
public:
    explicit Random(std::uint64_t key) : key_(key) {}

    std::uint64_t bits() { return mix(key_, drawn_++); }
    double uniform() { return unit_fraction(bits()); }
    double uniform(double low, double high) { return low + (high - low) * uniform(); }
    std::complex<double> in(const Box& box) {
        return {uniform(box.re_min, box.re_max), uniform(box.im_min, box.im_max)};
    }

private:
    std::uint64_t key_;
    std::uint64_t drawn_ = 0;
};

// Systematic sampling: an item with the expected count x gets ⌊x⌋ or ⌈x⌉, and one random number serves all items.
class SystematicCounts {
public:
    explicit SystematicCounts(Random& random) : remainder_(random.uniform()) {}

    int next(double expected) {
        remainder_ += expected;
        const auto count = static_cast<int>(remainder_);
        remainder_ -= count;
        return count;
    }

private:
    double remainder_;
};

}  // namespace buddhabrot
