#include "gpu/gpu_counts.hpp"

#include <utility>

namespace buddhabrot {

GpuCounts::GpuCounts(Film& film, int staged_planes)
    : film_(film), staged_planes_(staged_planes), low_words_(memory_bytes(film.layout())) {
    staged_.carries.resize(film.strip_count());
    for (int plane = 0; plane < staged_planes; ++plane) staged_.wide[plane] = low_words(plane).data();
}

std::size_t GpuCounts::memory_bytes(const FilmLayout& layout) {
    return layout.plane_bins() * layout.layers * sizeof(std::int32_t);
}

std::span<std::int32_t> GpuCounts::low_words(int plane) {
    const std::size_t bins = film_.layout().plane_bins();
    return {low_words_.as<std::int32_t>() + plane * bins, bins};
}

void GpuCounts::set_high_words(int plane, std::span<const std::int32_t> words) {
    high_words_[plane].clear();
    for (std::int32_t bin = 0; bin < std::ssize(words); ++bin) {
        if (words[bin] != 0) high_words_[plane].push_back({plane, bin, words[bin] * (std::int64_t{1} << 32)});
    }
}

void GpuCounts::flush(int replica, std::uint64_t samples) {
    for (int plane = 0; plane < staged_planes_; ++plane) {
        for (const Film::Carry& carry : high_words_[plane]) staged_.carries[film_.strip_of(carry.bin)].push_back(carry);
    }
    for (int plane = staged_planes_; plane < film_.layout().layers; ++plane) {
        const std::span<std::int32_t> words = low_words(plane);
        for (std::int32_t bin = 0; bin < std::ssize(words); ++bin) {
            if (words[bin] != 0) film_.add(plane, bin, std::exchange(words[bin], 0), replica);
        }
        for (const Film::Carry& carry : high_words_[plane]) film_.add(plane, carry.bin, carry.amount, replica);
    }
    high_words_ = {};
    staged_.replica = replica;
    film_.add_staged(staged_, samples, 0);
}

}  // namespace buddhabrot
