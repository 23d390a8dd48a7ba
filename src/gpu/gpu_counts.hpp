#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "film/film.hpp"

namespace buddhabrot {

// A GPU's counts on their way into the film, as a StagingBuffer is for a thread of the CPU. Each count is a 32-bit low
// word, and a high word if that has overflowed.
class GpuCounts {
public:
    // The CPU's threads stage the planes below `staged_planes`, and add to the rest with no lock.
    GpuCounts(Film& film, int staged_planes);
    // Of the low words of all planes.
    static std::size_t memory_bytes(const FilmLayout& layout);

    // Zeros until they are filled, and again after a flush.
    std::span<std::int32_t> low_words(int plane);
    void set_high_words(int plane, std::span<const std::int32_t> words);
    void flush(int replica, std::uint64_t samples);

private:
    Film& film_;
    int staged_planes_;
    ZeroedPages low_words_;
    std::array<std::vector<Film::Carry>, kMaxLayers> high_words_;
    Film::Staged staged_;
};

}  // namespace buddhabrot
