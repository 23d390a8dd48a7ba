#include "film/film.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>

#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "scene/orbit.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

Projection project(const View& view, const Viewport& viewport) {
    Projection projection;
    for (int i = 0; i < 4; ++i) {
        const Point step = viewport.pixel_offset({view.axes[0][i], view.axes[1][i]});
        projection.column.factors[i] = step[0];
        projection.row.factors[i] = step[1];
    }
    const Point origin = viewport.to_pixel({0, 0});
    projection.column.offset = origin[0];
    projection.row.offset = origin[1];
    return projection;
}

// Folds `axis` if conjugation reverses it about a pixel's edge or centre and leaves the other axis alone.
void try_folding(FilmAxis& axis, Affine& across, const Affine& along) {
    if (across.factors[0] != 0 || across.factors[2] != 0 || along.factors[1] != 0 || along.factors[3] != 0) return;
    const double twice_line = std::round(2 * across.offset);
    constexpr double kSlack = 1e-6;  // in pixels
    if (std::abs(2 * across.offset - twice_line) > kSlack || twice_line < 0 || twice_line > 2 * axis.pixels) return;
    axis.folded = true;
    axis.offset = std::max(0, axis.pixels - static_cast<int>(twice_line));
    axis.extent = static_cast<int>(twice_line) + 2 * axis.offset;
    across.offset = axis.extent / 2.0;
}

// The largest layer whose points are all plotted by this one too, or −1.
int base_of(const std::vector<Layer>& layers, int index) {
    int base = -1;
    for (int other = 0; other < static_cast<int>(layers.size()); ++other) {
        // Of two equal layers, only the later builds on the earlier.
        const bool inside = layers[other] == layers[index] ? other < index : includes(layers[index], layers[other]);
        const auto extent = [&](int layer) { return std::pair(last_plotted(layers[layer]), -layers[layer].skip); };
        if (inside && (base < 0 || extent(other) > extent(base))) base = other;
    }
    return base;
}

double largest_weight(const Fractal& fractal, Weight weight) {
    const double largest = greatest_weight(weight, fractal.region_of_c());
    // A far larger region still has nearly all its light within 2 of the origin.
    return largest > 0 ? std::min(largest, 2.0) : 1;
}

// Enough that many threads can flush at once without meeting.
constexpr int kMostStrips = 128;
// A poster keeps its replicas apart in one bin of 16, which adds 6% to its memory.
constexpr int kPosterSubsampleShift = 4;
// The largest count with which an epoch may begin. Below 2^63, that leaves room for a hundred times
// kMostCountsPerEpoch.
constexpr double kHighestPeak = 0x1p59;

int subsample_shift_for(const FilmLayout& layout, std::size_t most_pixels_with_halves) {
    return Size{layout.columns.pixels, layout.rows.pixels}.pixels() <= most_pixels_with_halves ? 0
                                                                                               : kPosterSubsampleShift;
}

std::size_t subsampled_bins_for(const FilmLayout& layout, int subsample_shift) {
    return (layout.plane_bins() >> subsample_shift) + 1;
}

int halvings_to_fit(double peak) {
    return peak > kHighestPeak ? static_cast<int>(std::ceil(std::log2(peak / kHighestPeak))) : 0;
}

void halve(std::int64_t& count, int times) {
    count = (count + (std::int64_t{1} << (times - 1))) >> times;
}

}  // namespace

bool fits_in_film(Size size) {
    return std::max(size.width, size.height) <= kMaxFilmSide &&
           (size.width + std::size_t{1}) * size.height <= std::numeric_limits<int>::max();
}

std::array<int, 2> FilmAxis::pixels_of(int bin) const {
    const auto shown = [this](int position) {
        const int pixel = position - offset;
        return pixel >= 0 && pixel < pixels ? pixel : -1;
    };
    const int image = extent - 1 - bin;
    return {shown(bin), folded && image != bin ? shown(image) : -1};
}

FilmLayout::FilmLayout(const Subject& subject, bool symmetric)
    : columns{subject.size.width, subject.size.width},
      rows{subject.size.height, subject.size.height},
      layers(static_cast<int>(subject.layers.size())),
      plots_cycles(
          std::ranges::any_of(subject.layers, [](const Layer& layer) { return layer.orbits != Orbits::kEscaping; })) {
    if (!fits_in_film(subject.size)) {
        throw InputError("an image of {}x{} is too large: the limits are {} a side and 2 billion pixels",
                         columns.pixels, rows.pixels, kMaxFilmSide);
    }
    const Viewport viewport(subject.view, subject.size);
    projection = project(subject.view, viewport);
    pixel_area = viewport.pixel() * viewport.pixel();

    const auto changes_sign = [](const Layer& layer) { return terms_of(layer.weight).im != 0; };
    if (symmetric && std::none_of(subject.layers.begin(), subject.layers.end(), changes_sign)) {
        try_folding(rows, projection.row, projection.column);
        try_folding(columns, projection.column, projection.row);
    }
    pitch = columns.bins() | 1;
    for (int layer = 0; layer < layers; ++layer) {
        planes[layer] = {base_of(subject.layers, layer), largest_weight(subject.fractal, subject.layers[layer].weight)};
    }
}

Film::Film(const FilmLayout& layout, std::size_t most_pixels_with_halves)
    : layout_(layout),
      strip_rows_((layout.rows.bins() + kMostStrips - 1) / kMostStrips),
      strips_((layout.rows.bins() + strip_rows_ - 1) / strip_rows_),
      subsample_shift_(subsample_shift_for(layout, most_pixels_with_halves)),
      subsampled_bins_(subsampled_bins_for(layout, subsample_shift_)),
      sums_(layout.plane_bins() * layout.layers * sizeof(Count)),
      second_sums_(subsampled_bins_ * layout.layers * sizeof(Count)) {}

std::size_t Film::memory_bytes(const FilmLayout& layout, std::size_t most_pixels_with_halves) {
    const std::size_t subsampled = subsampled_bins_for(layout, subsample_shift_for(layout, most_pixels_with_halves));
    return (layout.plane_bins() + subsampled) * layout.layers * sizeof(Count);
}

std::array<std::size_t, 2> Film::bins_of(int strip) const {
    const std::size_t length = static_cast<std::size_t>(strip_rows_) * layout_.pitch;
    return {strip * length, std::min((strip + 1) * length, layout_.plane_bins())};
}

template <class Visit>
void Film::for_subsampled(int strip, Visit visit) const {
    const auto [begin, end] = bins_of(strip);
    const int shift = subsample_shift_;
    for (std::size_t i = (begin + (std::size_t{1} << shift) - 1) >> shift; i << shift < end; ++i) visit(i << shift, i);
}

// The bitwise OR of the magnitudes has the top bit of the largest, and vectorises where a 64-bit maximum does not.
std::int64_t Film::peak_bound(int threads) const {
    std::atomic<std::int64_t> all_bits = 0;
    parallel_for(strips_.size(), threads, [&](std::size_t strip) {
        const auto [begin, end] = bins_of(static_cast<int>(strip));
        std::int64_t bits = 0;
        for (int layer = 0; layer < layout_.layers; ++layer) {
            for (const Count count : std::span(sums(layer) + begin, end - begin)) bits |= count ^ (count >> 63);
        }
        all_bits |= bits;
    });
    return all_bits;
}

double Film::begin_epoch(double mass_per_sample, int threads) {
    const int halvings = is_blank_ ? 0 : halvings_to_fit(static_cast<double>(peak_bound(threads)));
    is_blank_ = false;
    const double gain = std::ldexp(1, -(halvings_ += halvings));
    for (int index = 0; index < static_cast<int>(strips_.size()); ++index) {
        Strip& strip = strips_[index];
        const std::lock_guard lock(strip.mutex);
        for (int replica = 0; replica < kReplicas; ++replica) {
            strip.earlier_mass[replica] = std::ldexp(strip.mass(replica), -halvings);
            strip.samples[replica] = 0;
        }
        strip.mass_per_sample = mass_per_sample * gain;
        for (int plane = 0; halvings > 0 && plane < layout_.layers; ++plane) {
            const auto [begin, end] = bins_of(index);
            for (std::size_t bin = begin; bin < end; ++bin) halve(sums(plane)[bin], halvings);
            for_subsampled(index, [&](std::size_t, std::size_t i) { halve(second_sums(plane)[i], halvings); });
        }
    }
    return gain;
}

void Film::load(const Estimate& earlier) {
    const Density& density = earlier.density;
    if (density.size != Size{layout_.columns.pixels, layout_.rows.pixels} || density.layers != layout_.layers) {
        throw std::invalid_argument("cannot continue from a density of another shape");
    }
    double brightest = 0;
    for (int layer = 0; layer < layout_.layers; ++layer) {
        float largest = 0;
        for (const float value : density.layer(layer)) largest = std::max(largest, std::abs(value));
        brightest = std::max(brightest, largest / layout_.planes[layer].unit);
    }
    halvings_ = halvings_to_fit(brightest * earlier.weight * layout_.counts_per_deposit);
    const double mass = std::ldexp(earlier.weight * layout_.counts_per_deposit, -halvings_);

    const std::optional<ErrorRows> error_rows = has_halves() ? std::optional(ErrorRows(earlier)) : std::nullopt;
    Density errors({density.size.width, 1}, layout_.layers);
    for (int row = 0; row < density.size.height; ++row) {
        const int bin_row = layout_.rows.bin_of(row);
        for (int layer = 0; error_rows && layer < layout_.layers; ++layer)
            error_rows->fill(layer, row, 0, errors.layer(layer));
        for (int layer = 0; layer < layout_.layers; ++layer) {
            const FilmPlane& plane = layout_.planes[layer];
            for (int column = 0; column < density.size.width; ++column) {
                const int bin_column = layout_.columns.bin_of(column);
                const double scale =
                    mass / (plane.unit * layout_.rows.gain(bin_row) * layout_.columns.gain(bin_column));
                const auto counts = [&](const Density& image, int image_row) {
                    const auto of = [&](int index) {
                        return std::llrint(std::clamp(image.at(index, image_row, column) * scale, -0x1p60, 0x1p60));
                    };
                    return of(layer) - (plane.base < 0 ? 0 : of(plane.base));
                };
                const std::int64_t count = counts(density, row);
                const std::size_t bin = static_cast<std::size_t>(bin_row) * layout_.pitch + bin_column;
                shared(sums(layer)[bin]).store(count, kRelaxed);
                // The replicas get (count ± error) / 2. With no error image they are equal, and add no noise.
                if (is_subsampled(bin))
                    shared(second_sums(layer)[bin >> subsample_shift_])
                        .store((count - counts(errors, 0)) / 2, kRelaxed);
            }
        }
    }
    for (Strip& strip : strips_) {
        const std::lock_guard lock(strip.mutex);
        strip.earlier_mass = {mass / 2, mass / 2};
    }
    if (!error_rows) loaded_noise_ = earlier.noise;
    loaded_weight_ = earlier.weight;
}

template <class Counter>
void Film::drain(Counter* counts, int plane, int strip, int replica) {
    // Much of an image is dark, and a block that got nothing costs the film no traffic.
    constexpr std::size_t kBlock = 64;
    Count* const all = sums(plane);
    Count* const second = second_sums(plane);
    const int shift = subsample_shift_;
    const auto [strip_begin, strip_end] = bins_of(strip);
    for (std::size_t begin = strip_begin; begin < strip_end; begin += kBlock) {
        const std::size_t end = std::min(begin + kBlock, strip_end);
        Counter bits = 0;
        for (std::size_t bin = begin; bin < end; ++bin) bits |= counts[bin];
        if (bits == 0) continue;
        for (std::size_t bin = begin; bin < end; ++bin) all[bin] += counts[bin];
        if (replica == 1 && shift == 0) {
            for (std::size_t bin = begin; bin < end; ++bin) second[bin] += counts[bin];
        } else if (replica == 1) {
            for (std::size_t i = (begin + (std::size_t{1} << shift) - 1) >> shift; i << shift < end; ++i)
                second[i] += counts[i << shift];
        }
        std::fill(counts + begin, counts + end, 0);
    }
}

void Film::drain_carries(Staged& staged, int strip) {
    for (const auto& [plane, bin, amount] : staged.carries[strip]) {
        sums(plane)[bin] += amount;
        if (staged.replica == 1 && is_subsampled(bin)) second_sums(plane)[bin >> subsample_shift_] += amount;
    }
    staged.carries[strip].clear();
}

// Allocates nothing, so that running out of memory cannot leave some strips with the samples and others without.
void Film::add_staged(Staged& staged, std::uint64_t samples, int first_strip) {
    const auto add_strip = [&](int index) {
        for (int plane = 0; plane < layout_.layers; ++plane) {
            if (staged.narrow[plane] != nullptr) drain(staged.narrow[plane], plane, index, staged.replica);
            if (staged.wide[plane] != nullptr) drain(staged.wide[plane], plane, index, staged.replica);
        }
        drain_carries(staged, index);
        strips_[index].samples[staged.replica] += samples;
    };
    // Strips that are locked are left for a second pass, so that threads do not queue up behind a slow one.
    std::array<int, kMostStrips> busy{};
    std::size_t busy_count = 0;
    for (int i = 0; i < strip_count(); ++i) {
        const int index = (first_strip + i) % strip_count();
        if (const std::unique_lock lock(strips_[index].mutex, std::try_to_lock); lock.owns_lock()) {
            add_strip(index);
        } else {
            busy[busy_count++] = index;
        }
    }
    for (const int index : std::span(busy.data(), busy_count)) {
        const std::lock_guard lock(strips_[index].mutex);
        add_strip(index);
    }
}

void Film::add_carries(Staged& staged) {
    for (int index = 0; index < strip_count(); ++index) {
        const std::lock_guard lock(strips_[index].mutex);
        drain_carries(staged, index);
    }
}

void Film::add_batch(int plane, std::span<const std::int32_t> bins, const std::int32_t* amounts, int replica) {
    constexpr std::size_t kAhead = 32;  // deposits between the prefetch of a bin and its add
    Count* const all = sums(plane);
    Count* const second = second_sums(plane);
    for (std::size_t i = 0; i < bins.size() + kAhead; ++i) {
        if (i < bins.size()) __builtin_prefetch(all + bins[i], 1);
        if (i >= kAhead) shared(all[bins[i - kAhead]]).fetch_add(amounts[i - kAhead], kRelaxed);
    }
    if (replica == 0) return;
    // The subsampled bins are picked out first, without a branch, so that they too can be prefetched.
    constexpr std::size_t kChunk = 256;
    for (std::size_t begin = 0; begin < bins.size(); begin += kChunk) {
        std::array<std::size_t, kChunk> subsampled;
        std::size_t count = 0;
        for (std::size_t i = begin; i < std::min(begin + kChunk, bins.size()); ++i) {
            subsampled[count] = i;
            count += is_subsampled(bins[i]) ? 1 : 0;
        }
        for (const std::size_t i : std::span(subsampled.data(), count))
            __builtin_prefetch(second + (bins[i] >> subsample_shift_), 1);
        for (const std::size_t i : std::span(subsampled.data(), count)) {
            shared(second[bins[i] >> subsample_shift_]).fetch_add(amounts[i], kRelaxed);
        }
    }
}

void Film::add(int plane, std::int32_t bin, std::int64_t amount, int replica) {
    shared(sums(plane)[bin]).fetch_add(amount, kRelaxed);
    if (replica == 1 && is_subsampled(bin))
        shared(second_sums(plane)[bin >> subsample_shift_]).fetch_add(amount, kRelaxed);
}

}  // namespace buddhabrot
