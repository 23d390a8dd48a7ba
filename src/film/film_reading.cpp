// The film as a density, and the noise in it.
#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "film/film.hpp"

namespace buddhabrot {
namespace {

int pixel_count(const FilmAxis& axis, int bin) {
    const auto [first, second] = axis.pixels_of(bin);
    return (first >= 0 ? 1 : 0) + (second >= 0 ? 1 : 0);
}

}  // namespace

void Film::sum_row(Count* (Film::*counts)(int) const, int layer, int row, std::span<double> totals) const {
    std::array<Count*, kMaxLayers> parts{};
    int part_count = 0;
    for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base) {
        parts[part_count++] = (this->*counts)(plane) + static_cast<std::size_t>(row) * layout_.pitch;
    }
    for (std::size_t bin = 0; bin < totals.size(); ++bin) {
        std::int64_t sum = shared(parts[0][bin]).load(kRelaxed);
        for (int part = 1; part < part_count; ++part) sum += shared(parts[part][bin]).load(kRelaxed);
        totals[bin] = static_cast<double>(sum);
    }
}

void Film::show_row(std::span<const double> bins, int layer, int row, Density& image) const {
    const FilmAxis& columns = layout_.columns;
    const double gain = layout_.rows.gain(row);
    // The pixels up to the mirror line. Those beyond it take the bins in reverse.
    const int rising = std::min(columns.pixels, columns.bins() - columns.offset);
    for (const int pixel_row : layout_.rows.pixels_of(row)) {
        if (pixel_row < 0) continue;
        float* const pixels = image.row(layer, pixel_row).data();
        for (int x = 0; x < rising; ++x) pixels[x] = static_cast<float>(bins[x + columns.offset] * gain);
        for (int x = rising; x < columns.pixels; ++x)
            pixels[x] = static_cast<float>(bins[columns.extent - 1 - columns.offset - x] * gain);
        const int last = columns.bins() - 1;
        if (columns.gain(last) != 1 && rising > 0)
            pixels[rising - 1] = static_cast<float>(bins[last] * gain * columns.gain(last));
    }
}

bool Film::has_both_replicas() const {
    return std::ranges::all_of(strips_, [](const Strip& strip) {
        const std::lock_guard lock(strip.mutex);
        return strip.mass(0) > 0 && strip.mass(1) > 0;
    });
}

void Film::read(Density& density, Density* error, double scale, int threads) const {
    density.reshape({layout_.columns.pixels, layout_.rows.pixels}, layout_.layers);
    const bool has_error = error != nullptr && has_halves() && has_both_replicas();
    if (error != nullptr) error->reshape(has_error ? density.size : Size{0, 0}, has_error ? density.layers : 0);
    parallel_for(strip_count(), threads, [&](int index) {
        std::vector<double> both(layout_.columns.bins());
        std::vector<double> second(both.size());
        const Strip& strip = strips_[index];
        const std::lock_guard lock(strip.mutex);
        const double mass = strip.mass(0) + strip.mass(1);
        // Replicas with the densities A and B and the masses m₀ and m₁ give the error (A − B) √(m₀ m₁) / (m₀ + m₁).
        const double balance = has_error ? std::sqrt(strip.mass(1) / strip.mass(0)) : 1;
        for (int row = index * strip_rows_; row < std::min((index + 1) * strip_rows_, layout_.rows.bins()); ++row) {
            for (int layer = 0; layer < layout_.layers; ++layer) {
                const double unit = mass > 0 ? layout_.planes[layer].unit / mass : 0;
                sum_row(&Film::sums, layer, row, both);
                if (has_error) {
                    const std::array factors{unit * scale * balance, unit * scale / balance};
                    sum_row(&Film::second_sums, layer, row, second);
                    for (std::size_t bin = 0; bin < both.size(); ++bin)
                        second[bin] = (both[bin] - second[bin]) * factors[0] - second[bin] * factors[1];
                    show_row(second, layer, row, *error);
                }
                for (double& count : both) count *= unit;
                show_row(both, layer, row, density);
            }
        }
    });
}

double Film::weight() const {
    const Strip& strip = strips_.front();
    const std::lock_guard lock(strip.mutex);
    return std::ldexp(strip.mass(0) + strip.mass(1), halvings_) / layout_.counts_per_deposit;
}

// One bin's part in the noise, in units of the density.
struct Film::NoiseTerm {
    double pixels;  // that show the bin
    double error;
    double level;       // the mean magnitude of the density in the box around it
    double mean_error;  // in the same box
};

std::vector<Film::NoiseTerm> Film::noise_terms(int layer, int strip, std::size_t step) const {
    const auto clamped_row = [&](int row) { return std::clamp(row, 0, layout_.rows.bins() - 1); };
    // The boxes reach into neighbouring strips. Writers hold one lock at a time, and readers take theirs in rising
    // order, so this cannot deadlock.
    const int first_strip = clamped_row(strip * strip_rows_ - kNoiseBoxRadius) / strip_rows_;
    const int last_strip = clamped_row((strip + 1) * strip_rows_ - 1 + kNoiseBoxRadius) / strip_rows_;
    struct LockedStrip {
        std::unique_lock<std::mutex> lock;
        double mass;
        double balance;  // as in read()
    };
    std::vector<LockedStrip> locked;
    for (const Strip& near : std::span(strips_).subspan(first_strip, last_strip - first_strip + 1)) {
        std::unique_lock lock(near.mutex);
        locked.push_back({std::move(lock), near.mass(0) + near.mass(1), std::sqrt(near.mass(1) / near.mass(0))});
    }
    const double mass = locked[strip - first_strip].mass;
    const auto total = [&](Count* (Film::*counts)(int) const, std::size_t index) {
        std::int64_t sum = 0;
        for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base)
            sum += shared((this->*counts)(plane)[index]).load(kRelaxed);
        return static_cast<double>(sum);
    };
    // In counts at the mass of `strip`, since a neighbour may be a flush ahead of it or behind.
    const auto value_and_error = [&](const LockedStrip& near, int row, int column) {
        const std::size_t bin = static_cast<std::size_t>(row) * layout_.pitch + column;
        const double gain = layout_.rows.gain(row) * layout_.columns.gain(column);
        const double scale = mass / near.mass;
        const double both = total(&Film::sums, bin) * gain;
        if (!is_subsampled(bin)) return std::pair(both * scale, 0.0);
        const double second = total(&Film::second_sums, bin >> subsample_shift_) * gain;
        return std::pair(both * scale, ((both - second) * near.balance - second / near.balance) * scale);
    };
    std::vector<NoiseTerm> terms;
    const auto [begin, end] = bins_of(strip);
    for (std::size_t bin = (begin + step - 1) / step * step; bin < end; bin += step) {
        const int row = static_cast<int>(bin / layout_.pitch);
        const int column = static_cast<int>(bin % layout_.pitch);
        if (column >= layout_.columns.bins()) continue;
        NoiseTerm term{1.0 * pixel_count(layout_.rows, row) * pixel_count(layout_.columns, column),
                       value_and_error(locked[strip - first_strip], row, column).second / mass, 0, 0};
        for (int y = row - kNoiseBoxRadius; y <= row + kNoiseBoxRadius; ++y) {
            const LockedStrip& near = locked[clamped_row(y) / strip_rows_ - first_strip];
            for (int x = column - kNoiseBoxRadius; x <= column + kNoiseBoxRadius; ++x) {
                const auto [value, error] =
                    value_and_error(near, clamped_row(y), std::clamp(x, 0, layout_.columns.bins() - 1));
                term.level += std::abs(value);
                term.mean_error += error;
            }
        }
        term.level /= kNoiseBoxPixels * mass;
        term.mean_error /= kNoiseBoxPixels * mass;
        terms.push_back(term);
    }
    return terms;
}

// The noise as docs/scenes.md defines it, with the replicas for the two estimates, scaled to their sum.
double Film::layer_noise(int layer, std::size_t step, int threads) const {
    // Threads take runs of strips, so that they seldom want each other's neighbours.
    constexpr int kStripsPerTask = 8;
    std::vector<std::vector<NoiseTerm>> terms(strips_.size());
    parallel_for(
        strip_count(), threads, [&](int strip) { terms[strip] = noise_terms(layer, strip, step); }, kStripsPerTask);
    double pixels = 0;
    double light = 0;
    for (const std::vector<NoiseTerm>& of_strip : terms) {
        for (const NoiseTerm& term : of_strip) {
            pixels += term.pixels;
            light += term.pixels * term.level;
        }
    }
    if (light == 0) return 0;
    double sum = 0;
    for (const std::vector<NoiseTerm>& of_strip : terms) {
        for (const NoiseTerm& term : of_strip)
            sum += term.pixels * squared_noise(term.error, term.level, term.mean_error, light / pixels);
    }
    return std::max(std::sqrt(sum / light), kLeastNoise);
}

std::optional<LayerNoise> Film::noise(std::size_t bins, double scale, int threads) const {
    const double total_weight = weight();
    if (!has_both_replicas()) return std::nullopt;
    // A power of two shares no factor with the odd pitch, so the bins that are visited lie in all columns.
    std::size_t step = std::size_t{1} << subsample_shift_;
    while (layout_.plane_bins() / step > bins) step *= 2;
    LayerNoise noise{};
    for (int layer = 0; layer < layout_.layers; ++layer) {
        double fresh = layer_noise(layer, step, threads);
        // A thin line of light can slip between the bins that were looked at.
        if (fresh <= kLeastNoise && step > std::size_t{1} << subsample_shift_)
            fresh = layer_noise(layer, std::max(step / 16, std::size_t{1} << subsample_shift_), threads);
        noise[layer] = std::hypot(fresh * scale, loaded_noise_[layer] * (loaded_weight_ / total_weight));
    }
    return noise;
}

}  // namespace buddhabrot
