#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "film/film.hpp"

namespace buddhabrot {

// True if the sum wrapped. Compilers would load, add and store, which takes x86 a third longer than adding in place.
template <class Counter>
bool add_wraps(Counter& count, Counter amount) {
#ifdef __x86_64__
    bool wrapped = false;
    asm("add %2, %0" : "+m"(count), "=@cco"(wrapped) : "r"(amount));
    return wrapped;
#else
    return __builtin_add_overflow(count, amount, &count);
#endif
}

// Deposits on their way from a kernel to a staging buffer's counters.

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

// One thread's buffer between the sampler and the film. It sums deposits in thread-local planes, whose counters have 16
// bits where that keeps more of them in the caches, and else 32. Deposits into a plane that it has no room for go
// straight to the film, as batches of atomic adds. Either way the sums are the same.
class StagingBuffer {
public:
    // All the staging buffers of a film must have the same `most_bytes`, so that they stage the same planes.
    StagingBuffer(Film& film, int thread, std::size_t most_bytes);
    // The planes below this number are staged.
    static int staged_planes(const FilmLayout& layout, std::size_t most_bytes);
    static std::size_t memory_bytes(const FilmLayout& layout, std::size_t most_bytes);

    // Everything deposited until the next flush belongs to this replica.
    void begin(int replica) { staged_.replica = replica; }
    // The amounts of a batch are smaller than this, in magnitude.
    double amount_limit() const { return is_narrow_ ? 0x1p15 : 0x1p31; }
    void deposit(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts);
    void deposit(int plane, std::int32_t bin, std::int64_t amount);
    // The same for a kernel, which fills the open buffer and submits it. That opens another. Meanwhile it may work off
    // the backlog, and what it leaves is added later.
    DepositBuffer& open_buffer() { return buffers_[open_]; }
    void submit(int plane, int size);
    Backlog& backlog() { return backlog_; }
    // Moves the deposits into the film, with the number of samples that made them.
    void flush(std::uint64_t samples);

    std::uint64_t take_deposit_count();

private:
    template <bool kPrefetches, class Counter>
    void add(Counter* counts, int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts);
    void carry(int plane, std::int32_t bin, std::int64_t amount);
    void clear_backlog();

    std::array<DepositBuffer, 2> buffers_{};
    std::array<std::int16_t, DepositBuffer::kCapacity> wrapped_{};
    Backlog backlog_;
    int backlog_plane_ = 0;
    int open_ = 0;
    Film& film_;
    bool is_narrow_;
    bool prefetches_;
    bool keeps_backlog_;
    ZeroedPages memory_;
    Film::Staged staged_;
    int first_strip_;
    std::size_t carries_ = 0;
    std::uint64_t deposits_ = 0;
};

}  // namespace buddhabrot
