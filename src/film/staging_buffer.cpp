#include "film/staging_buffer.hpp"

#include <utility>

namespace buddhabrot {
namespace {

// About the cache that a core has to itself.
constexpr std::size_t kPrivateCacheBytes = std::size_t{1} << 20;
// Planes that are larger together than this come from so far away that only prefetching keeps up.
constexpr std::size_t kMostBacklogBytes = std::size_t{8} << 20;
// Between flushes; they take 2 MiB.
constexpr std::size_t kMostCarries = 1 << 17;
// A prime, so that threads begin their flushes at different strips.
constexpr int kStripsBetweenThreads = 37;

bool is_narrow(const FilmLayout& layout) {
    if (layout.counts_per_deposit != FilmLayout::kFineCounts)
        return layout.counts_per_deposit < FilmLayout::kFineCounts;
    return !layout.plots_cycles && layout.plane_bins() * layout.layers * sizeof(std::int32_t) > kPrivateCacheBytes;
}

std::size_t plane_bytes(const FilmLayout& layout) {
    return layout.plane_bins() * (is_narrow(layout) ? sizeof(std::int16_t) : sizeof(std::int32_t));
}

// What a counter has lost if adding `amount` made it wrap.
template <class Counter>
std::int64_t carry_of(std::int32_t amount) {
    constexpr std::int64_t kRange = std::int64_t{1} << (8 * sizeof(Counter));
    return amount < 0 ? -kRange : kRange;
}

// Returns what the counter could not hold.
template <class Counter>
std::int64_t add_any(Counter& count, std::int64_t amount) {
    const std::int64_t sum = count + amount;
    count = static_cast<Counter>(sum);
    return sum - count;
}

}  // namespace

int StagingBuffer::staged_planes(const FilmLayout& layout, std::size_t most_bytes) {
    return static_cast<int>(std::min<std::size_t>(layout.layers, most_bytes / plane_bytes(layout)));
}

std::size_t StagingBuffer::memory_bytes(const FilmLayout& layout, std::size_t most_bytes) {
    return staged_planes(layout, most_bytes) * plane_bytes(layout);
}

StagingBuffer::StagingBuffer(Film& film, int thread, std::size_t most_bytes)
    : film_(film),
      is_narrow_(is_narrow(film.layout())),
      prefetches_(memory_bytes(film.layout(), most_bytes) > kPrivateCacheBytes),
      keeps_backlog_(memory_bytes(film.layout(), most_bytes) <= kMostBacklogBytes),
      memory_(memory_bytes(film.layout(), most_bytes)),
      first_strip_(thread * kStripsBetweenThreads) {
    const FilmLayout& layout = film.layout();
    staged_.carries.resize(film.strip_count());
    for (int plane = 0; plane < staged_planes(layout, most_bytes); ++plane) {
        if (is_narrow_) {
            staged_.narrow[plane] = memory_.as<std::int16_t>() + plane * layout.plane_bins();
        } else {
            staged_.wide[plane] = memory_.as<std::int32_t>() + plane * layout.plane_bins();
        }
    }
}

// Carries wait for the flush, so that a reader sees them only with the samples that made them.
[[gnu::noinline]] void StagingBuffer::carry(int plane, std::int32_t bin, std::int64_t amount) {
    staged_.carries[film_.strip_of(bin)].push_back({plane, bin, amount});
    if (++carries_ % kMostCarries == 0) film_.add_carries(staged_);
}

template <bool kPrefetches, class Counter>
void StagingBuffer::add(Counter* counts, int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts) {
    constexpr std::size_t kAhead = 48;  // deposits between the prefetch of a bin and its add
    const auto add_one = [&](std::size_t i) {
        if (add_wraps(counts[bins[i]], static_cast<Counter>(amounts[i]))) [[unlikely]]
            carry(plane, bins[i], carry_of<Counter>(amounts[i]));
    };
    const std::size_t count = bins.size();
    const std::size_t fetching = kPrefetches && count > kAhead ? count - kAhead : 0;
    if constexpr (kPrefetches) {
        for (const std::int32_t bin : bins.first(std::min(kAhead, count))) __builtin_prefetch(counts + bin, 1);
#pragma GCC unroll 8
        for (std::size_t i = 0; i < fetching; ++i) {
            __builtin_prefetch(counts + bins[i + kAhead], 1);
            add_one(i);
        }
    }
#pragma GCC unroll 8
    for (std::size_t i = fetching; i < count; ++i) add_one(i);
}

void StagingBuffer::deposit(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts) {
    deposits_ += bins.size();
    const auto add_to = [&](auto* counts) {
        prefetches_ ? add<true>(counts, plane, bins, amounts) : add<false>(counts, plane, bins, amounts);
    };
    if (staged_.narrow[plane] != nullptr) return add_to(staged_.narrow[plane]);
    if (staged_.wide[plane] != nullptr) return add_to(staged_.wide[plane]);
    film_.add_batch(plane, bins, amounts, staged_.replica);
}

void StagingBuffer::deposit(int plane, std::int32_t bin, std::int64_t amount) {
    ++deposits_;
    std::int16_t* const narrow = staged_.narrow[plane];
    std::int32_t* const wide = staged_.wide[plane];
    if (narrow == nullptr && wide == nullptr) return film_.add(plane, bin, amount, staged_.replica);
    const std::int64_t rest = narrow != nullptr ? add_any(narrow[bin], amount) : add_any(wide[bin], amount);
    if (rest != 0) carry(plane, bin, rest);
}

void StagingBuffer::submit(int plane, int size) {
    if (size == 0) return;
    const DepositBuffer& full = open_buffer();
    if (!keeps_backlog_ || staged_.narrow[plane] == nullptr)
        return deposit(plane, std::span(full.bins.data(), size), full.amounts.data());
    clear_backlog();
    deposits_ += size;
    backlog_ = {staged_.narrow[plane], &full, 0, size, wrapped_.data()};
    backlog_plane_ = plane;
    open_ = 1 - open_;
}

void StagingBuffer::clear_backlog() {
    constexpr int kAtOnce = 8;
    Backlog rest = std::exchange(backlog_, {});
    if (rest.buffer == nullptr) return;
    while (rest.end - rest.next >= kAtOnce) rest.add<kAtOnce>();
    while (rest.next < rest.end) rest.add<1>();
    for (const int i : std::span(wrapped_.data(), rest.wrapped))
        carry(backlog_plane_, rest.buffer->bins[i], carry_of<std::int16_t>(rest.buffer->amounts[i]));
}

void StagingBuffer::flush(std::uint64_t samples) {
    clear_backlog();
    film_.add_staged(staged_, samples, first_strip_);
    carries_ = 0;
}

std::uint64_t StagingBuffer::take_deposit_count() {
    return std::exchange(deposits_, 0);
}

}  // namespace buddhabrot
