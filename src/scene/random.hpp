#pragma once

#include <complex>
#include <cstdint>

#include "base/random.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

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
