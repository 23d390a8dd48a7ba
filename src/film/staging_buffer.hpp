#pragma once

#include <cstdint>
#include <span>

#include "film/backlog.hpp"
#include "film/film.hpp"

namespace buddhabrot {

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
    // Adds to every pixel of a plane.
    void deposit_uniform(int plane, std::int64_t amount) { staged_.uniforms[plane] += amount; }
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
