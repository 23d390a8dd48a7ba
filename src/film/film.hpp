#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "base/system/resources.hpp"
#include "film/estimate.hpp"
#include "film/layout.hpp"

namespace buddhabrot {

// Samples come in two replicas. Their sum is the picture, and their difference measures its noise.
inline constexpr int kReplicas = 2;
inline constexpr auto kRelaxed = std::memory_order_relaxed;

// The shared atomic histogram. Counts are 64-bit fixed point, so their sum is the same in any order.
// A density is a count over the mass of the samples behind it. Each strip of rows keeps its own mass under its own
// lock, so a reader always divides counts by the samples that made them.
class Film {
public:
    // What did not fit a private counter.
    struct Carry {
        std::int32_t plane;
        std::int32_t bin;
        std::int64_t amount;
    };
    // What one thread has gathered.
    struct Staged {
        // A plane has one of the two, or neither.
        std::array<std::int16_t*, kMaxLayers> narrow{};
        std::array<std::int32_t*, kMaxLayers> wide{};
        std::vector<std::vector<Carry>> carries;          // for each strip
        std::array<std::int64_t, kMaxLayers> uniforms{};  // for every pixel of a plane alike
        int replica = 0;
        int first_unlocked = kMaxLayers;  // the planes from here on get atomic adds from other threads
    };

    // A typical deposit, which leaves rounding far below the noise.
    static constexpr double kCountsPerDeposit = 256;
    // What one epoch may be expected to add to all bins together.
    static constexpr double kMostCountsPerEpoch = 0x1p56;

    // Up to `most_pixels_with_halves`, both replicas are kept whole, and the film has an error image.
    explicit Film(const FilmLayout& layout, std::size_t most_pixels_with_halves = SIZE_MAX);
    static std::size_t memory_bytes(const FilmLayout& layout, std::size_t most_pixels_with_halves);

    const FilmLayout& layout() const { return layout_; }
    bool has_halves() const { return subsample_shift_ == 0; }
    int strip_count() const { return static_cast<int>(strips_.size()); }
    int strip_of(std::int32_t bin) const { return bin / (layout_.pitch * strip_rows_); }

    // Starts a stretch of samples that each weigh `mass_per_sample`, with nothing being added meanwhile. Scales the
    // film down if it is getting full, and returns the factor by which deposits have to be scaled from now on.
    double begin_epoch(double mass_per_sample, int threads = 1);
    // On an empty film only.
    void load(const Estimate& earlier);

    // Adds and clears it, and credits the samples that made it. Threads start at different `first_strip`s.
    void add_staged(Staged& gathered, std::uint64_t samples, int first_strip);
    // Only its carries, ahead of their samples.
    void add_carries(Staged& gathered);
    // For a plane that no thread stages.
    void add_batch(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts, int replica);
    void add(int plane, std::int32_t bin, std::int64_t amount, int replica);

    // `error` is left empty if the film has none, or a replica has no samples yet. `scale` is as for noise().
    void read(Density& density, Density* error = nullptr, double scale = 1, int threads = 1) const;
    double weight() const;
    // From at most about `bins` bins of each layer. `scale` corrects for replicas that are not quite independent.
    std::optional<LayerNoise> noise(std::size_t bins, double scale = 1, int threads = 1) const;

private:
    // A staged plane is touched only under its strips' locks. The others get atomic adds with no lock.
    using Count = std::int64_t;
    static std::atomic_ref<Count> shared(Count& count) { return std::atomic_ref(count); }

    struct alignas(64) Strip {
        mutable std::mutex mutex;
        std::array<double, kReplicas> settled_mass{};
        std::array<std::uint64_t, kReplicas> samples{};
        double mass_per_sample = 0;
        std::array<std::array<std::int64_t, kMaxLayers>, kReplicas> uniforms{};

        double mass(int replica) const {
            return settled_mass[replica] + static_cast<double>(samples[replica]) * mass_per_sample;
        }
    };

    Count* sums(int plane) const { return sums_.as<Count>() + plane * layout_.plane_bins(); }
    Count* second_sums(int plane) const { return second_sums_.as<Count>() + plane * subsampled_bins_; }
    bool is_subsampled(std::size_t bin) const { return (bin & ((std::size_t{1} << subsample_shift_) - 1)) == 0; }
    // The bins of a strip in any plane.
    std::array<std::size_t, 2> bins_of(int strip) const;
    // Visits a strip's range of subsampled bins, as (bin, index among the subsampled).
    template <class Visit>
    void for_subsampled(int strip, Visit visit) const;
    template <class Counter>
    void drain(Counter* staged, int plane, int strip, int replica);
    void drain_unlocked(std::int32_t* staged, int plane, int strip, int replica);
    void drain_carries(Staged& gathered, int strip);
    std::int64_t peak(int threads) const;
    bool has_both_replicas() const;
    double uniform(const Strip& strip, int replica, int layer) const;
    // The sum over the layer's planes of `counts`, in a row of bins.
    void sum_row(Count* (Film::*counts)(int) const, int layer, int row, std::span<double> totals) const;
    // Writes bins + `uniform` to the pixels that show them.
    void show_row(std::span<const double> bins, double uniform, int layer, int row, Density& image) const;
    double layer_noise(int layer, std::size_t step, int threads) const;

    FilmLayout layout_;
    int strip_rows_;
    std::vector<Strip> strips_;
    // The second replica's share is kept for one bin in 2^subsample_shift_, which keeps a poster within memory.
    int subsample_shift_;
    std::size_t subsampled_bins_;
    ZeroedPages sums_;
    ZeroedPages second_sums_;
    std::atomic<int> halvings_ = 0;
    bool is_blank_ = true;
    // Of an estimate that was loaded into a film with no error image.
    LayerNoise loaded_noise_{};
    double loaded_weight_ = 0;
};

}  // namespace buddhabrot
