#include "tone/levels.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "base/text.hpp"
#include "scene/orbit.hpp"
#include "scene/spectrum.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// Levels come from the means over a grid of about this many cells. Single pixels would not do: their extremes shrink
// as noise falls, and grow with the image's size.
constexpr double kCells = 12'000;
constexpr int kMostProbesAcrossCell = 4;
// So many of the brightest cells never count, which is what makes hot pixels harmless.
constexpr std::size_t kIgnoredCells = 12;
// White is where this share of the figure is brighter.
constexpr double kShareAboveWhite = 0.004;
// The pedestal is where this share of the picture is darker.
constexpr double kShareBelowPedestal = 0.05;
// A contrast is a range as a multiple of the pedestal under it. A flatter picture than the least is not stretched to
// the full range, which would show only its noise. These are the least with look.stretch at 0 and at 1.
constexpr double kLeastPlainContrast = 0.9;
constexpr double kLeastStretchedContrast = 0.08;
// Nor is a range stretched to under this many times the RMS of the blotches in it.
constexpr double kLeastRangeOverBlotches = 14;
// Nor to under this many times the largest blotch. That is the same for even grain, and far more for the false cloud
// that one bright run of samples leaves.
constexpr double kLeastRangeOverCloud = 6;
// A flat layer beside a lively one is stretched still less, and so stays dark. None counts as livelier than this.
constexpr double kLively = 4;
// Of the range that a flat picture does not fill, this share goes below its pedestal, so that it is dim and not blank.
constexpr double kSlackBelowPedestal = 0.3;
// Between locked quantiles. Locking then moves no tone by more than one such step, and most by far less.
constexpr std::size_t kQuantileSteps = 64;
// A locked range with no quantiles is equalised as if its median lay at this share of it, as a whole figure's does.
constexpr double kTypicalMedian = 0.1;

// A radix sort, several times quicker than std::sort here: positive floats are ordered as their bits are.
void sort_positive(std::vector<float>& values) {
    std::vector<float> sorted(values.size());
    for (int shift = 0; shift < 32; shift += 8) {
        const auto digit = [shift](float value) { return std::bit_cast<std::uint32_t>(value) >> shift & 255; };
        std::array<std::uint32_t, 257> starts{};
        for (const float value : values) ++starts[digit(value) + 1];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (const float value : values) sorted[starts[digit(value)]++] = value;
        values.swap(sorted);
    }
}

// The cells that make up the figure, so that an empty or dim surround, however wide, does not move white.
double figure_cells(const std::vector<float>& cells, double ceiling) {
    double sum = 0;
    double squares = 0;
    for (const float cell : cells) {
        const double root = std::sqrt(std::min<double>(cell, ceiling));
        sum += root;
        squares += root * root;
    }
    return sum * sum / squares;
}

double white_of(const std::vector<float>& cells) {
    const std::size_t last = cells.size() - 1;
    const std::size_t ignored = std::min(kIgnoredCells, cells.size() / 8);
    const double above = kShareAboveWhite * figure_cells(cells, cells[last - ignored]);
    const double rank = static_cast<double>(last) - std::max(above, static_cast<double>(ignored));
    const auto below = static_cast<std::size_t>(std::max(rank, 0.0));
    return std::lerp(double{cells[below]}, double{cells[std::min(below + 1, last)]}, rank - std::floor(rank));
}

// The pedestal of escaping orbits ends at the escape circle, so the dark beyond it says nothing about its level.
LayerLevels levels_of(std::vector<float> means, bool pedestal_is_lit) {
    const std::size_t all = means.size();
    for (float& mean : means) mean = std::abs(mean);
    std::erase_if(means, [](float mean) { return !std::isnormal(mean); });
    if (means.empty()) return {};
    sort_positive(means);

    const double white = white_of(means);
    const std::size_t unlit = pedestal_is_lit ? 0 : all - means.size();
    const auto pedestal_rank =
        static_cast<std::size_t>(kShareBelowPedestal * static_cast<double>(unlit + means.size()));
    const double pedestal = pedestal_rank < unlit ? 0 : means[pedestal_rank - unlit];
    return {{pedestal, white}, std::move(means)};
}

// Of the error's means over blocks that are too large for denoising to clear. 0 if there is no error image.
struct Blotches {
    double rms = 0;
    double largest = 0;
};

Blotches blotches_in(const Density& error, int layer, double denoise) {
    if (layer >= error.layers) return {};
    constexpr double kBlocks = 150;
    const auto [width, height] = error.size;
    const double cleared = std::min(denoise, 1.0) * std::sqrt(static_cast<double>(error.size.pixels()) / kBlocks);
    const int side = std::max(3, static_cast<int>(cleared));
    std::vector<float> sums(width);
    double squares = 0;
    double largest = 0;
    for (int top = 0; top < height; top += side) {
        const int rows = std::min(side, height - top);
        std::ranges::fill(sums, 0.0F);
        for (int row = top; row < top + rows; ++row)
            std::ranges::transform(sums, error.row(layer, row), sums.begin(), std::plus{});
        for (int left = 0; left < width; left += side) {
            const int columns = std::min(side, width - left);
            const double sum = std::accumulate(&sums[left], &sums[left] + columns, 0.0);
            squares += sum * sum / (rows * columns);
            largest = std::max(largest, std::abs(sum) / side / side);
        }
    }
    return {std::sqrt(squares / static_cast<double>(error.size.pixels())), denoise >= 0.5 ? largest : 0};
}

// Widens the ranges, which come in running from the pedestal to the highlights.
void limit_stretch(Levels& levels, const Look& look, const Density& error) {
    std::array<Blotches, kMaxLayers> blotches{};
    double liveliest = 0;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const auto [pedestal, white] = levels[layer].range;
        if (levels[layer].cells.empty()) continue;
        if (pedestal > 0 && look.stretch > 0) blotches[layer] = blotches_in(error, layer, look.denoise);
        // Highlights that may be a false cloud are no reason to darken the rest.
        const double doubt = kLeastRangeOverCloud * blotches[layer].largest;
        const double credible = std::max(0.0, std::min(white - pedestal, 2 * (white - pedestal) - doubt));
        liveliest = std::max(liveliest, pedestal > 0 ? credible / pedestal : kLively);
    }
    const double wanted = kLeastPlainContrast * std::pow(kLeastStretchedContrast / kLeastPlainContrast, look.stretch);
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const auto [pedestal, white] = levels[layer].range;
        const double blotchy = pedestal > 0 ? kLeastRangeOverBlotches * blotches[layer].rms / pedestal : 0;
        const double contrast = std::max(wanted, std::min(kLeastPlainContrast, blotchy));
        const double least = std::sqrt(contrast * std::clamp(liveliest, contrast, kLively));
        const double black = pedestal * (1 - kSlackBelowPedestal * std::max(0.0, least - liveliest));
        const double top = std::max(white, black + least * pedestal);
        const double slack = std::max(0.0, kLeastRangeOverCloud * blotches[layer].largest - (top - black));
        levels[layer].range = {std::max(0.0, black - kSlackBelowPedestal * slack),
                               top + (1 - kSlackBelowPedestal) * slack};
    }
}

// Where `value` lies among rising values, from 0 at the first to 1 at the last.
template <class Number>
double rank_among(const std::vector<Number>& values, double value) {
    const auto next = std::ranges::upper_bound(values, value);
    if (next == values.begin()) return 0;
    if (next == values.end()) return 1;
    const double previous = *std::prev(next);
    const double rank = static_cast<double>(next - values.begin() - 1) + (value - previous) / (*next - previous);
    return rank / static_cast<double>(values.size() - 1);
}

double share_of_range(const Range& range, double density) {
    return std::clamp((density - range[0]) / std::max(range[1] - range[0], 1e-30), -1e30, 1e30);
}

bool has_spread(const std::optional<std::vector<double>>& quantiles) {
    return quantiles && quantiles->front() < quantiles->back();
}

// In few digits, since they go into scene files.
std::vector<double> quantiles_of(const std::vector<float>& cells, const Range& range) {
    std::vector<double> quantiles;
    for (std::size_t step = 0; step <= kQuantileSteps; ++step) {
        const double share = share_of_range(range, cells[step * (cells.size() - 1) / kQuantileSteps]);
        quantiles.push_back(parse_number(fmt::format("{:.4g}", share)).value_or(share));
    }
    return quantiles;
}

}  // namespace

double LayerLevels::share_below(double density) const {
    return rank_among(cells, density);
}

std::array<int, 2> origin_layers(const Subject& subject) {
    const auto first_with = [&](Weight weight) {
        const auto layer = std::ranges::find(subject.layers, weight, &Layer::weight);
        return layer == subject.layers.end() ? -1 : static_cast<int>(layer - subject.layers.begin());
    };
    const std::array weighted{first_with(Weight::kCRe), first_with(Weight::kCIm)};
    if (weighted[0] >= 0 || weighted[1] >= 0) return weighted;
    return {0, subject.layers.size() > 1 ? 1 : -1};
}

Levels measure_levels(const Density& density, const Scene& scene, const Density& error) {
    Levels levels;
    if (density.values.empty()) return levels;
    const double side = std::max(1.0, std::sqrt(static_cast<double>(density.size.pixels()) / kCells));
    const auto cells = [&](int pixels) { return static_cast<int>(std::clamp(std::round(pixels / side), 1.0, kCells)); };
    const Size grid{cells(density.size.width), cells(density.size.height)};
    const auto means_of = [&](int layer) { return block_means(density, layer, grid, kMostProbesAcrossCell); };
    const std::vector<Layer>& layers = scene.subject.layers;
    const auto [re, im] = scene.look.coloring == Coloring::kOrigin ? origin_layers(scene.subject) : std::array{-1, -1};
    for (int layer = 0; layer < density.layers; ++layer) {
        if (layer != re && layer != im) {
            std::vector<float> means = means_of(layer);
            if (scene.look.coloring == Coloring::kSpectrum && layer < std::ssize(layers))
                std::ranges::transform(means, means_of(inner_layer(layers, layer)), means.begin(), std::minus{});
            levels[layer] = levels_of(std::move(means), layer < std::ssize(layers) && takes_escaping(layers[layer]));
            continue;
        }
        std::vector<float> lengths = means_of(re);
        std::ranges::transform(lengths, means_of(im), lengths.begin(),
                               [](float x, float y) { return std::hypot(x, y); });
        levels[layer] = levels_of(std::move(lengths), false);
    }
    limit_stretch(levels, scene.look, error);
    return levels;
}

Range range_in_use(const Look& look, const Levels& levels, int layer) {
    return look.layers[layer].levels.value_or(levels[layer].range);
}

double equalized(const Look& look, const Levels& levels, int layer, double density) {
    const LayerLook& own = look.layers[layer];
    const double share = share_of_range(range_in_use(look, levels, layer), density);
    if (has_spread(own.quantiles)) return rank_among(*own.quantiles, share);
    if (own.levels && !own.quantiles) return share > 0 ? share / (share + kTypicalMedian) : 0;
    return levels[layer].share_below(density);
}

void lock_levels(Scene& scene, const Levels& levels) {
    for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer) {
        LayerLook& own = scene.look.layers[layer];
        const Range range = range_in_use(scene.look, levels, layer);
        if (own.quantiles ? !has_spread(own.quantiles) : !own.levels) {
            own.quantiles.reset();
            if (!levels[layer].cells.empty()) own.quantiles = quantiles_of(levels[layer].cells, range);
            if (!has_spread(own.quantiles)) own.quantiles.reset();
        }
        own.levels = range;
    }
}

bool levels_locked(const Look& look) {
    return std::ranges::any_of(look.layers, [](const LayerLook& layer) { return layer.levels.has_value(); });
}

std::vector<float> level_histogram(const Look& look, const Levels& levels, int layer, std::span<const double> edges) {
    const Range range = range_in_use(look, levels, layer);
    const auto below = [&](double edge) { return levels[layer].share_below(std::lerp(range[0], range[1], edge)); };
    std::vector<float> shares;
    for (std::size_t edge = 1; edge < edges.size(); ++edge) {
        shares.push_back(static_cast<float>(below(edges[edge]) - below(edges[edge - 1])));
    }
    return shares;
}

}  // namespace buddhabrot
