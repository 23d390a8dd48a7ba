#pragma once

#include <cstdint>
#include <span>

#include "film/film.hpp"

namespace buddhabrot {

// One thread's way into the film. It gathers deposits in private planes, whose counters have 16 bits where that keeps
// more of them in the caches, and else 32. A plane that it has no room for gets batches of atomic adds. Either way the
// sums are the same.
class StagingBuffer {
public:
    // With kWholePlanes, every plane has 32-bit counters, whatever the room, so that a GPU can fill them.
    enum class Intake { kDeposits, kWholePlanes };

    // All the staging buffers of a film must have the same `most_bytes`.
    StagingBuffer(Film& film, int thread, std::size_t most_bytes, Intake intake = Intake::kDeposits);
    static std::size_t memory_bytes(const FilmLayout& layout, std::size_t most_bytes);
    // Of all the planes, with counters of 32 bits.
    static std::size_t whole_planes_bytes(const FilmLayout& layout);

    // Everything deposited until the next flush belongs to this replica.
    void begin(int replica) { staged_.replica = replica; }
    // The amounts of a batch are smaller than this, in magnitude.
    double amount_limit() const { return is_narrow_ ? 0x1p15 : 0x1p31; }
    void deposit(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts);
    void deposit(int plane, std::int32_t bin, std::int64_t amount);
    // Adds to every pixel of a plane.
    void deposit_uniform(int plane, std::int64_t amount) { staged_.uniforms[plane] += amount; }
    std::span<std::int32_t> whole_plane(int plane) { return {staged_.wide[plane], film_.layout().plane_bins()}; }
    // What the whole planes could not hold, and how many deposits are in them.
    void complete_whole_planes(std::span<const Film::Carry> carries, std::uint64_t deposits);
    void flush(std::uint64_t samples);

    std::uint64_t take_deposit_count();

private:
    template <bool kFetchesAhead, class Counter>
    void add(Counter* counts, int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts);
    void carry(int plane, std::int32_t bin, std::int64_t amount);

    Film& film_;
    bool is_narrow_;
    bool fetches_ahead_;
    ZeroedPages memory_;
    Film::Staged staged_;
    int first_strip_;
    std::size_t carries_ = 0;
    std::uint64_t deposits_ = 0;
};

}  // namespace buddhabrot
