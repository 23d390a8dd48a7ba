#pragma once

#include <cstdint>
#include <span>

#include "film/film.hpp"

namespace buddhabrot {

// One thread's way into the film. It gathers deposits in private 32-bit planes, as many as fit its share of a budget
// that all threads have together. The other planes get batches of atomic adds. Either way the sums are the same.
class Stage {
public:
    Stage(Film& film, int thread, int threads);
    static std::size_t memory_bytes(const FilmLayout& layout, int threads);

    // Everything deposited until the next flush belongs to this replica.
    void begin(int replica) { staged_.replica = replica; }
    void deposit(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts);
    void deposit(int plane, std::int32_t bin, std::int64_t amount);
    // Adds to every pixel of a plane.
    void deposit_uniform(int plane, std::int64_t amount) { staged_.uniforms[plane] += amount; }
    void flush(std::uint64_t samples);

    std::uint64_t take_deposit_count();

private:
    Film& film_;
    ZeroedPages memory_;
    Film::Staged staged_;
    int first_strip_;
    std::uint64_t deposits_ = 0;
};

}  // namespace buddhabrot
