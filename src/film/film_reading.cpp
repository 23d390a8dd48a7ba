// The film as a density, and the noise in it.
#include <algorithm>
#include <cmath>

#include "film/film.hpp"

namespace buddhabrot {
namespace {

int pixel_count(const FilmAxis& axis, int bin) {
    const auto [first, second] = axis.pixels_of(bin);
    return (first >= 0 ? 1 : 0) + (second >= 0 ? 1 : 0);
}

}  // namespace

double Film::uniform(const Strip& strip, int replica, int layer) const {
    std::int64_t sum = 0;
    for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base) sum += strip.uniforms[replica][plane];
    return static_cast<double>(sum);
}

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

void Film::show_row(std::span<const double> bins, double uniform, int layer, int row, Density& image) const {
    const FilmAxis& columns = layout_.columns;
    const double gain = layout_.rows.gain(row);
    const int rising = std::min(columns.pixels, columns.bins() - columns.offset);
    for (const int pixel_row : layout_.rows.pixels_of(row)) {
        if (pixel_row < 0) continue;
        float* const pixels = image.row(layer, pixel_row).data();
        for (int x = 0; x < rising; ++x) pixels[x] = static_cast<float>(bins[x + columns.offset] * gain + uniform);
        for (int x = rising; x < columns.pixels; ++x)
            pixels[x] = static_cast<float>(bins[columns.extent - 1 - columns.offset - x] * gain + uniform);
        const int last = columns.bins() - 1;
        if (columns.gain(last) != 1 && rising > 0)
            pixels[rising - 1] = static_cast<float>(bins[last] * gain * columns.gain(last) + uniform);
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
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int index = 0; index < strip_count(); ++index) {
        std::vector<double> both(layout_.columns.bins());
        std::vector<double> second(both.size());
        const Strip& strip = strips_[index];
        const std::lock_guard lock(strip.mutex);
        const double mass = strip.mass(0) + strip.mass(1);
        // Replicas of the means A and B give the error (A − B) √(m₀ m₁) / (m₀ + m₁).
        const double balance = has_error ? std::sqrt(strip.mass(1) / strip.mass(0)) : 1;
        for (int row = index * strip_rows_; row < std::min((index + 1) * strip_rows_, layout_.rows.bins()); ++row) {
            for (int layer = 0; layer < layout_.layers; ++layer) {
                const double unit = mass > 0 ? layout_.planes[layer].unit / mass : 0;
                const std::array uniforms{uniform(strip, 0, layer), uniform(strip, 1, layer)};
                sum_row(&Film::sums, layer, row, both);
                if (has_error) {
                    const std::array factors{unit * scale * balance, unit * scale / balance};
                    sum_row(&Film::second_sums, layer, row, second);
                    for (std::size_t bin = 0; bin < both.size(); ++bin)
                        second[bin] = (both[bin] - second[bin]) * factors[0] - second[bin] * factors[1];
                    show_row(second, uniforms[0] * factors[0] - uniforms[1] * factors[1], layer, row, *error);
                }
                for (double& count : both) count *= unit;
                show_row(both, unit * (uniforms[0] + uniforms[1]), layer, row, density);
            }
        }
    }
}

double Film::weight() const {
    const Strip& strip = strips_.front();
    const std::lock_guard lock(strip.mutex);
    return std::ldexp(strip.mass(0) + strip.mass(1), halvings_) / kCountsPerDeposit;
}

// The noise as docs/scenes.md defines it, with the replicas for the two estimates, scaled to their sum.
double Film::layer_noise(int layer, std::size_t step, int threads) const {
    const auto total = [&](Count* (Film::*counts)(int) const, std::size_t index) {
        std::int64_t sum = 0;
        for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base)
            sum += shared((this->*counts)(plane)[index]).load(kRelaxed);
        return static_cast<double>(sum);
    };
    struct Spot {
        double pixels;
        double error;
        double level;
        double mean_error;  // of the pixels that the level is the mean of
    };
    std::vector<std::vector<Spot>> spots(strips_.size());
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int index = 0; index < strip_count(); ++index) {
        const Strip& strip = strips_[index];
        const std::lock_guard lock(strip.mutex);
        const std::array masses{strip.mass(0), strip.mass(1)};
        const double mass = masses[0] + masses[1];
        if (masses[0] == 0 || masses[1] == 0) continue;
        const std::array uniforms{uniform(strip, 0, layer), uniform(strip, 1, layer)};
        const double balance = std::sqrt(masses[1] / masses[0]);
        const auto value_and_error = [&](int row, int column) {
            const std::size_t bin = static_cast<std::size_t>(row) * layout_.pitch + column;
            const double gain = layout_.rows.gain(row) * layout_.columns.gain(column);
            const double both = total(&Film::sums, bin) * gain + uniforms[0] + uniforms[1];
            if (!is_subsampled(bin)) return std::pair(both, 0.0);
            const double second = total(&Film::second_sums, bin >> subsample_shift_) * gain + uniforms[1];
            return std::pair(both, (both - second) * balance - second / balance);
        };
        const auto [begin, end] = bins_of(index);
        for (std::size_t bin = (begin + step - 1) / step * step; bin < end; bin += step) {
            const int row = static_cast<int>(bin / layout_.pitch);
            const int column = static_cast<int>(bin % layout_.pitch);
            if (column >= layout_.columns.bins()) continue;
            Spot spot{1.0 * pixel_count(layout_.rows, row) * pixel_count(layout_.columns, column),
                      value_and_error(row, column).second / mass, 0, 0};
            for (int y = row - 2; y <= row + 2; ++y) {
                for (int x = column - 2; x <= column + 2; ++x) {
                    const auto [value, error] = value_and_error(std::clamp(y, 0, layout_.rows.bins() - 1),
                                                                std::clamp(x, 0, layout_.columns.bins() - 1));
                    spot.level += std::abs(value);
                    spot.mean_error += error;
                }
            }
            spot.level /= 25 * mass;
            spot.mean_error /= 25 * mass;
            spots[index].push_back(spot);
        }
    }
    double pixels = 0;
    double light = 0;
    for (const std::vector<Spot>& of_strip : spots) {
        for (const Spot& spot : of_strip) {
            pixels += spot.pixels;
            light += spot.pixels * spot.level;
        }
    }
    if (light == 0) return 0;
    double sum = 0;
    for (const std::vector<Spot>& of_strip : spots) {
        for (const Spot& spot : of_strip)
            sum += spot.pixels * squared_noise(spot.error, spot.level, spot.mean_error, light / pixels);
    }
    return std::sqrt(sum / light);
}

std::optional<LayerNoise> Film::noise(std::size_t bins, double scale, int threads) const {
    const double total_weight = weight();
    if (!has_both_replicas()) return std::nullopt;
    // A step that shares a factor with the pitch would visit the same few columns in every row.
    std::size_t step = std::size_t{1} << subsample_shift_;
    while (layout_.plane_bins() / step > bins) step *= 2;
    LayerNoise noise{};
    for (int layer = 0; layer < layout_.layers; ++layer) {
        double fresh = layer_noise(layer, step, threads);
        // A thin line of light can slip between the bins that were looked at.
        if (fresh == 0 && step > std::size_t{1} << subsample_shift_)
            fresh = layer_noise(layer, std::max(step / 16, std::size_t{1} << subsample_shift_), threads);
        noise[layer] = std::hypot(fresh * scale, loaded_noise_[layer] * (loaded_weight_ / total_weight));
    }
    return noise;
}

}  // namespace buddhabrot
