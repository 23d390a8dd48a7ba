// The film as a density, and the noise in it.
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

void Film::read_row(const Strip& strip, int layer, int row, std::vector<float>& bins, Density& density) const {
    const FilmAxis& columns = layout_.columns;
    const double mass = strip.mass(0) + strip.mass(1);
    const double unit = mass > 0 ? layout_.planes[layer].unit / mass : 0;
    const double scale = unit * layout_.rows.gain(row);
    const double level = unit * (uniform(strip, 0, layer) + uniform(strip, 1, layer));
    std::array<const Count*, kMaxLayers> parts{};
    int part_count = 0;
    for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base) {
        parts[part_count++] = sums(plane) + static_cast<std::size_t>(row) * layout_.pitch;
    }
    const int count = columns.bins();
    for (int bin = 0; bin < count; ++bin) {
        std::int64_t sum = parts[0][bin].load(kRelaxed);
        for (int part = 1; part < part_count; ++part) sum += parts[part][bin].load(kRelaxed);
        bins[bin] = static_cast<float>(static_cast<double>(sum) * scale + level);
    }
    if (columns.folded) {
        bins[count - 1] = static_cast<float>((bins[count - 1] - level) * columns.gain(count - 1) + level);
        std::reverse_copy(bins.begin(), bins.begin() + columns.extent / 2, bins.begin() + count);
    }
    for (const int pixel_row : layout_.rows.pixels_of(row)) {
        if (pixel_row < 0) continue;
        std::copy_n(bins.begin() + columns.offset, columns.pixels,
                    &density.layer(layer)[static_cast<std::size_t>(pixel_row) * columns.pixels]);
    }
}

void Film::read(Density& density) const {
    density.size = {layout_.columns.pixels, layout_.rows.pixels};
    density.layers = layout_.layers;
    density.values.resize(density.size.pixels() * density.layers);
    std::vector<float> bins(layout_.columns.extent);
    for (int index = 0; index < static_cast<int>(strips_.size()); ++index) {
        const Strip& strip = strips_[index];
        const std::lock_guard lock(strip.mutex);
        for (int row = index * strip_rows_; row < std::min((index + 1) * strip_rows_, layout_.rows.bins()); ++row) {
            for (int layer = 0; layer < layout_.layers; ++layer) {
                read_row(strip, layer, row, bins, density);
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
        for (int plane = layer; plane >= 0; plane = layout_.planes[plane].base) sum += count_in(plane).load(kRelaxed);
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
    for (const Strip& strip : strips_) {
        const std::lock_guard lock(strip.mutex);
        if (strip.mass(0) == 0 || strip.mass(1) == 0) return std::nullopt;
    }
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
