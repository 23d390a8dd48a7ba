// The film, which all workers add into, and its layout: where each pixel of each layer is kept.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "base/system/resources.hpp"
#include "film/estimate.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// The replay kernel reads a pixel from 19 bits of a double, and folding can double a side.
inline constexpr int kMaxFilmSide = 1 << 18;

// Bins are counted in an int.
bool fits_in_film(Size size);

// One axis of the image. A symmetric picture is folded along its mirror line, so that each bin serves two pixels. The
// axis is first padded until that line is in its middle.
struct FilmAxis {
    int pixels = 0;
    int extent = 0;  // in pixels, with the padding
    int offset = 0;  // of pixel 0 in the extent
    bool folded = false;

    int bins() const { return folded ? (extent + 1) / 2 : extent; }
    int bin_at(int position) const { return folded ? std::min(position, extent - 1 - position) : position; }
    // With no branch, the bin at a position is min(position, mirror() − position).
    int mirror() const { return folded ? extent - 1 : 2 * extent; }
    int bin_of(int pixel) const { return bin_at(pixel + offset); }
    // The pixels that show a bin, or −1.
    std::array<int, 2> pixels_of(int bin) const;
    // A bin on the mirror line is its own image, so what lands in it counts twice.
    double gain(int bin) const { return folded && 2 * bin + 1 == extent ? 2 : 1; }
};

// A position along one axis: factors · (Re z, Im z, Re c, Im c) + offset.
struct Affine {
    std::array<double, 4> factors{};
    double offset = 0;
};

struct Projection {
    Affine column;
    Affine row;
};

// The counts of one layer. If another layer plots only points that this one plots too, the plane holds just the rest,
// and the other layer is its base.
struct FilmPlane {
    int base = -1;    // −1 for none
    double unit = 1;  // counts are in multiples of this weight, so that a small Re c or Im c keeps its digits
};

struct FilmLayout {
    // The fixed-point size of a typical deposit. With the fine one, rounding stays far below the noise even where some
    // deposits are much fainter than the rest. The coarse one overflows a staging buffer's counters less often.
    // The finest is for a layer that may have a thousandth of another's light, and needs counters of 32 bits.
    static constexpr double kFinestCounts = 65536;
    static constexpr double kFineCounts = 256;
    static constexpr double kCoarseCounts = 32;

    // With `symmetric`, the film folds if conjugation maps pixels onto pixels. Only Im c ≥ 0 may then be deposited.
    FilmLayout(const Subject& subject, bool symmetric);

    bool folded() const { return columns.folded || rows.folded; }
    std::size_t plane_bins() const { return static_cast<std::size_t>(pitch) * rows.bins(); }

    FilmAxis columns;
    FilmAxis rows;
    int pitch;              // bins per row; odd, so that subsampled bins form diagonals and not columns
    Projection projection;  // into the extents
    double pixel_area;
    int layers;
    bool plots_cycles;  // a cycle's point is deposited once for all its visits, so amounts can be large
    double counts_per_deposit = kFineCounts;
    std::array<FilmPlane, kMaxLayers> planes;
};

// Samples come in two independent halves, the replicas. Their sum is the picture, and their difference measures its
// noise.
inline constexpr int kReplicas = 2;
inline constexpr auto kRelaxed = std::memory_order_relaxed;

// The shared atomic histogram. Counts are 64-bit fixed point, so their sum is the same in any order.
// A density is a count divided by the mass of the samples that made it, which is their number times the count that a
// sample leaves where the density is 1. The rows are grouped in strips, each with its own mass and lock, so a reader
// sees counts and mass that belong together while other strips are being written.
//
// A plane is written in one of two ways, by all threads alike: by add_staged() under the strips' locks, or, if there is
// no memory to stage it, by add_batch() and add() with atomic adds and no lock.
class Film {
public:
    // What overflowed a counter of a staging buffer.
    struct Carry {
        std::int32_t plane;
        std::int32_t bin;
        std::int64_t amount;
    };
    // What one thread has deposited since its last flush.
    struct Staged {
        // A staged plane has counters of one of the two widths. The others are null.
        std::array<std::int16_t*, kMaxLayers> narrow{};
        std::array<std::int32_t*, kMaxLayers> wide{};
        std::vector<std::vector<Carry>> carries;  // for each strip
        int replica = 0;
    };

    // What one epoch may be expected to add to all bins together.
    static constexpr double kMostCountsPerEpoch = 0x1p56;

    // Up to `most_pixels_with_halves`, the replicas are kept apart in every bin, and the film has an error image. A
    // larger film keeps them apart only in its subsampled bins, which is enough for a figure of the noise.
    explicit Film(const FilmLayout& layout, std::size_t most_pixels_with_halves = SIZE_MAX);
    static std::size_t memory_bytes(const FilmLayout& layout, std::size_t most_pixels_with_halves);

    const FilmLayout& layout() const { return layout_; }
    bool has_halves() const { return subsample_shift_ == 0; }
    int strip_count() const { return static_cast<int>(strips_.size()); }
    int strip_of(std::int32_t bin) const { return bin / (layout_.pitch * strip_rows_); }

    // Starts an epoch, whose samples each have `mass_per_sample`. No thread may be adding. Scales the counts down if
    // they might overflow, and returns the factor by which deposits have to be scaled from now on.
    double begin_epoch(double mass_per_sample, int threads = 1);
    // Fills an empty film with an earlier estimate, so that sampling continues it.
    void load(const Estimate& earlier);

    // Adds and clears `staged`, and counts the samples that made it. Threads start at different strips, so that they
    // seldom wait for each other.
    void add_staged(Staged& staged, std::uint64_t samples, int first_strip);
    // Adds and clears only the carries, when there are too many to keep until their samples are counted.
    void add_carries(Staged& staged);
    // For a plane that no thread stages.
    void add_batch(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts, int replica);
    void add(int plane, std::int32_t bin, std::int64_t amount, int replica);

    // `error` is left empty if the film has none, or a replica has no samples yet. `scale` is as for noise().
    void read(Density& density, Density* error = nullptr, double scale = 1, int threads = 1) const;
    // As Estimate::weight.
    double weight() const;
    // Of that, the share that was not loaded.
    double fresh_share() const { return loaded_weight_ > 0 ? 1 - loaded_weight_ / weight() : 1; }
    // Whether each has samples in every strip.
    bool has_both_replicas() const;
    // From at most about `bins` bins of each layer. `scale` corrects for replicas that are not quite independent. Unset
    // until both replicas have samples.
    std::optional<LayerNoise> noise(std::size_t bins, double scale = 1, int threads = 1) const;

private:
    using Count = std::int64_t;
    static std::atomic_ref<Count> shared(Count& count) { return std::atomic_ref(count); }

    struct alignas(64) Strip {
        mutable std::mutex mutex;
        std::array<double, kReplicas> earlier_mass{};    // of the epochs before this one
        std::array<std::uint64_t, kReplicas> samples{};  // of this epoch
        double mass_per_sample = 0;

        double mass(int replica) const {
            return earlier_mass[replica] + static_cast<double>(samples[replica]) * mass_per_sample;
        }
    };

    // Of both replicas in every bin, and of the second replica in the subsampled bins.
    Count* sums(int plane) const { return sums_.as<Count>() + plane * layout_.plane_bins(); }
    Count* second_sums(int plane) const { return second_sums_.as<Count>() + plane * subsampled_bins_; }
    bool is_subsampled(std::size_t bin) const { return (bin & ((std::size_t{1} << subsample_shift_) - 1)) == 0; }
    // The range of a strip's bins, which is the same in every plane.
    std::array<std::size_t, 2> bins_of(int strip) const;
    // Calls visit(bin, its index in second_sums) for each subsampled bin of a strip.
    template <class Visit>
    void for_subsampled(int strip, Visit visit) const;
    template <class Counter>
    void drain(Counter* counts, int plane, int strip, int replica);
    void drain_carries(Staged& staged, int strip);
    // At least the largest magnitude of any count, and less than twice it.
    std::int64_t peak_bound(int threads) const;
    // The sum over the layer's planes of `counts`, in a row of bins.
    void sum_row(Count* (Film::*counts)(int) const, int layer, int row, std::span<double> totals) const;
    // Writes bins to the pixels that show them.
    void show_row(std::span<const double> bins, int layer, int row, Density& image) const;
    struct NoiseTerm;
    // Of every `step`th bin of a strip.
    std::vector<NoiseTerm> noise_terms(int layer, int strip, std::size_t step) const;
    double layer_noise(int layer, std::size_t step, int threads) const;

    FilmLayout layout_;
    int strip_rows_;
    std::vector<Strip> strips_;
    // One bin in 2^subsample_shift_ is a subsampled bin.
    int subsample_shift_;
    std::size_t subsampled_bins_;
    ZeroedPages sums_;
    ZeroedPages second_sums_;
    std::atomic<int> halvings_ = 0;  // how often the counts have been halved to make room
    bool is_blank_ = true;
    // Of an estimate that was loaded. Its noise is kept only by a film with no error image.
    LayerNoise loaded_noise_{};
    double loaded_weight_ = 0;
};

}  // namespace buddhabrot
