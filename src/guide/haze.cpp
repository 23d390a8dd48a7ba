#include "guide/haze.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace buddhabrot {
namespace {

// The span from which a flat view, such as that of a single step, is taken to be meant that way.
constexpr double kWidestHaze = 0.05;
// A contrast is the spread from the darkest cell to the brightest, over their median. Up to the first, the automatic
// levels leave a picture dim. Noise can excuse more, but no more than the second. Both were set by looking at random
// deep places.
constexpr double kContrastOfCleanHaze = 0.05;
constexpr double kContrastOfNoisyHaze = 0.15;
constexpr double kHazeHysteresis = 1.4;
// A thousand normal deviates spread over about this many standard deviations.
constexpr double kSpreadOfNoise = 7;
// The levels widen their range to twice the spread of the noise, so haze fills at most this share of it.
constexpr double kRangeFilledByHaze = 0.5;
// A cell is the mean of up to 32 × 32 pixels, which leaves 0.3% of a noise of 10%.
constexpr int kHazeCellsPerSide = 24;
constexpr int kMostPixelsPerCellSide = 32;

// Their magnitudes, rising. Empty if the layer is, or if there is no such layer.
std::vector<float> cell_means(const Density& density, int layer) {
    const int side = std::min(density.size.width, density.size.height) / kHazeCellsPerSide;
    if (side == 0 || layer >= density.layers) return {};
    const int stride = (side + kMostPixelsPerCellSide - 1) / kMostPixelsPerCellSide;
    std::vector<float> means;
    for (int top = 0; top + side <= density.size.height; top += side) {
        for (int left = 0; left + side <= density.size.width; left += side) {
            double sum = 0;
            int count = 0;
            for (int row = top; row < top + side; row += stride) {
                for (int column = left; column < left + side; column += stride, ++count)
                    sum += density.at(layer, row, column);
            }
            means.push_back(static_cast<float>(std::abs(sum) / count));
        }
    }
    std::ranges::sort(means);
    if (means.back() == 0) means.clear();
    return means;
}

double root_mean_square(const std::vector<float>& values) {
    const double squares = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
    return values.empty() ? 0 : std::sqrt(squares / static_cast<double>(values.size()));
}

// `cells` rise, and `noise_spread` is in their units.
bool is_flat(const std::vector<float>& cells, double noise_spread, double lenience = 1) {
    const std::size_t outliers = cells.size() / 1000;
    const double median = cells[cells.size() / 2];
    const double allowed = std::clamp(noise_spread, kContrastOfCleanHaze * median, kContrastOfNoisyHaze * median);
    return cells[cells.size() - 1 - outliers] - cells[outliers] <= lenience * allowed;
}

}  // namespace

bool is_only_haze(const Subject& subject, const Levels& levels, bool was_haze) {
    bool is_lit = false;
    for (const LayerLevels& layer : std::span(levels).first(subject.layers.size())) {
        if (layer.cells.empty()) continue;
        const double noise_spread = kRangeFilledByHaze * (layer.range[1] - layer.range[0]);
        if (!is_flat(layer.cells, noise_spread, was_haze ? kHazeHysteresis : 1)) return false;
        is_lit = true;
    }
    return is_lit && subject.view.span < kWidestHaze;
}

bool is_only_haze(const Subject& subject, const Estimate& estimate) {
    bool is_lit = false;
    for (int layer = 0; layer < estimate.density.layers && subject.view.span < kWidestHaze; ++layer) {
        const std::vector<float> cells = cell_means(estimate.density, layer);
        if (cells.empty()) continue;
        if (!is_flat(cells, kSpreadOfNoise * root_mean_square(cell_means(estimate.error, layer)))) return false;
        is_lit = true;
    }
    return is_lit;
}

}  // namespace buddhabrot
