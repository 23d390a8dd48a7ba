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

void Film::read(Density& density, Density* error, double scale) const {
    density.reshape({layout_.columns.pixels, layout_.rows.pixels}, layout_.layers);
    const bool has_error = error != nullptr && has_halves() && has_both_replicas();
    if (error != nullptr) error->reshape(has_error ? density.size : Size{0, 0}, has_error ? density.layers : 0);
    std::vector<double> both(layout_.columns.bins());
    std::vector<double> second(both.size());
    for (int index = 0; index < static_cast<int>(strips_.size()); ++index) {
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
    return std::ldexp(strip.mass(0) + strip.mass(1), halvings_) / kGrain;
}

// The noise as docs/scenes.md defines it, with the replicas for the two estimates, scaled to their sum.
double Film::layer_noise(int layer, std::size_t step) const {
    const auto total = [&](auto&& count_in) {
        std::int64_t sum = 0;
        for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base)
            sum += shared(count_in(plane)).load(kRelaxed);
        return static_cast<double>(sum);
    };
    const auto gain = [this](int row, int column) { return layout_.rows.gain(row) * layout_.columns.gain(column); };
    const auto blurred = [&](int row, int column, double uniform_counts) {
        double sum = 0;
        for (int near_row = row - 2; near_row <= row + 2; ++near_row) {
            for (int near_column = column - 2; near_column <= column + 2; ++near_column) {
                const int y = std::clamp(near_row, 0, layout_.rows.bins() - 1);
                const int x = std::clamp(near_column, 0, layout_.columns.bins() - 1);
                const std::size_t bin = static_cast<std::size_t>(y) * layout_.pitch + x;
                sum += std::abs(total([&](int plane) -> Count& { return sums(plane)[bin]; }) * gain(y, x) +
                                uniform_counts);
            }
        }
        return sum / 25;
    };

    struct Spot {
        double variance;
        double level;
    };
    std::vector<Spot> spots;
    double pixels = 0;
    double light = 0;
    for (int index = 0; index < static_cast<int>(strips_.size()); ++index) {
        const auto [begin, end] = bins_of(index);
        const std::lock_guard lock(strips_[index].mutex);
        const double first_mass = strips_[index].mass(0);
        const double second_mass = strips_[index].mass(1);
        const double mass = first_mass + second_mass;
        if (first_mass == 0 || second_mass == 0) continue;
        const double first_uniform = uniform(strips_[index], 0, layer);
        const double second_uniform = uniform(strips_[index], 1, layer);
        for (std::size_t bin = (begin + step - 1) / step * step; bin < end; bin += step) {
            const int row = static_cast<int>(bin / layout_.pitch);
            const int column = static_cast<int>(bin % layout_.pitch);
            if (column >= layout_.columns.bins()) continue;
            const double shown = pixel_count(layout_.rows, row) * pixel_count(layout_.columns, column);
            const double both = total([&](int plane) -> Count& { return sums(plane)[bin]; });
            const double second = total([&](int plane) -> Count& { return second_sums(plane)[bin >> watch_shift_]; });
            const double difference = ((both - second) / first_mass - second / second_mass) * gain(row, column) +
                                      first_uniform / first_mass - second_uniform / second_mass;
            const double level = blurred(row, column, first_uniform + second_uniform) / mass;
            spots.push_back({shown * difference * difference * (first_mass / mass) * (second_mass / mass), level});
            pixels += shown;
            light += shown * level;
        }
    }
    if (light == 0) return 0;
    double sum = 0;
    for (const Spot& spot : spots) sum += spot.variance / (spot.level + 0.01 * light / pixels);
    return std::sqrt(sum / light);
}

std::optional<LayerNoise> Film::noise(std::size_t bins, double scale) const {
    const double total_weight = weight();
    if (!has_both_replicas()) return std::nullopt;
    // A step that shares a factor with the pitch would visit the same few columns in every row.
    std::size_t step = std::size_t{1} << watch_shift_;
    while (layout_.plane_bins() / step > bins) step *= 2;
    LayerNoise noise{};
    for (int layer = 0; layer < layout_.layers; ++layer) {
        double fresh = layer_noise(layer, step);
        // A thin line of light can slip between the bins that were looked at.
        if (fresh == 0 && step > std::size_t{1} << watch_shift_)
            fresh = layer_noise(layer, std::max(step / 16, std::size_t{1} << watch_shift_));
        noise[layer] = std::hypot(fresh * scale, loaded_noise_[layer] * (loaded_weight_ / total_weight));
    }
    return noise;
}

}  // namespace buddhabrot
