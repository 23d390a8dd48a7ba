#include "film/stage.hpp"

#include <utility>

namespace buddhabrot {
namespace {

constexpr std::size_t kBudgetBytes = std::size_t{160} << 20;
// Past the caches, a private plane is no faster than the shared one.
constexpr std::size_t kLargestPlaneBytes = std::size_t{36} << 20;

int staged_planes(const FilmLayout& layout, int threads) {
    const std::size_t bytes = layout.plane_bins() * sizeof(std::int32_t);
    if (bytes > kLargestPlaneBytes) return 0;
    return static_cast<int>(std::min<std::size_t>(layout.layers, kBudgetBytes / threads / bytes));
}

// True if the sum wrapped. Compilers would load, add and store, which takes x86 a third longer than adding in place.
bool add_wraps(std::int32_t& count, std::int32_t amount) {
#ifdef __x86_64__
    bool wrapped = false;
    asm("addl %2, %0" : "+m"(count), "=@cco"(wrapped) : "r"(amount));
    return wrapped;
#else
    return __builtin_add_overflow(count, amount, &count);
#endif
}

}  // namespace

std::size_t Stage::memory_bytes(const FilmLayout& layout, int threads) {
    return staged_planes(layout, threads) * layout.plane_bins() * sizeof(std::int32_t);
}

Stage::Stage(Film& film, int thread, int threads)
    : film_(film), memory_(memory_bytes(film.layout(), threads)), first_strip_(thread * 37) {
    const std::size_t bins = film.layout().plane_bins();
    for (int plane = 0; plane < staged_planes(film.layout(), threads); ++plane) {
        staged_.planes[plane] = {memory_.as<std::int32_t>() + plane * bins, bins};
    }
}

void Stage::deposit(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts) {
    deposits_ += bins.size();
    if (staged_.planes[plane].empty()) return film_.add_batch(plane, bins, amounts, staged_.replica);
    std::int32_t* const counts = staged_.planes[plane].data();
#pragma GCC unroll 8
    for (std::size_t i = 0; i < bins.size(); ++i) {
        const std::int32_t bin = bins[i];
        if (add_wraps(counts[bin], amounts[i])) [[unlikely]] {
            film_.add(plane, bin, (amounts[i] < 0 ? -1 : 1) * (std::int64_t{1} << 32), staged_.replica);
        }
    }
}

void Stage::deposit(int plane, std::int32_t bin, std::int64_t amount) {
    ++deposits_;
    std::int32_t sum = 0;
    if (staged_.planes[plane].empty() || __builtin_add_overflow(staged_.planes[plane][bin], amount, &sum)) {
        film_.add(plane, bin, amount, staged_.replica);
    } else {
        staged_.planes[plane][bin] = sum;
    }
}

void Stage::flush(std::uint64_t samples) {
    film_.add_staged(staged_, samples, first_strip_);
}

std::uint64_t Stage::take_deposit_count() {
    return std::exchange(deposits_, 0);
}

}  // namespace buddhabrot
