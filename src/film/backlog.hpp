// Deposits on their way from a kernel to a staging buffer's counters.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/system/wrapping_add.hpp"

namespace buddhabrot {

// Deposits into one plane.
struct DepositBuffer {
    static constexpr int kCapacity = 1024;
    // A kernel writes whole vectors.
    static constexpr int kLength = kCapacity + 16;

    alignas(64) std::array<std::int32_t, kLength> bins;
    alignas(64) std::array<std::int32_t, kLength> amounts;
};

// The part of a full buffer that is yet to be added to 16-bit counters. Adding waits for the caches and tracing for the
// arithmetic, so a kernel that takes turns at the two gets much of one for nothing.
struct Backlog {
    // Does nothing if fewer are left.
    template <int kCount>
    [[gnu::always_inline]] void add() {
        if (end - next < kCount) return;
#pragma GCC unroll 16
        for (int offset = 0; offset < kCount; ++offset) {
            const std::ptrdiff_t i = next + offset;
            // A call would cost the kernel its registers, so the carry waits.
            if (add_wraps(counts[buffer->bins[i]], static_cast<std::int16_t>(buffer->amounts[i]))) [[unlikely]]
                *wrapped++ = static_cast<std::int16_t>(i);
        }
        next += kCount;
    }

    std::int16_t* counts = nullptr;
    const DepositBuffer* buffer = nullptr;
    std::ptrdiff_t next = 0;
    std::ptrdiff_t end = 0;
    std::int16_t* wrapped = nullptr;  // the end of a list of the deposits that overflowed their counters
};

}  // namespace buddhabrot
