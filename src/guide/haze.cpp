#include "guide/haze.hpp"
#include "tone/resample.hpp"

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
// A ghost can have less contrast than that, but it has detail: cells that differ from those this far away. It counts
// in so many cells, above both this share of the median and this multiple of the error's typical detail. All were set
// by looking at random ghosts and random deep places.
constexpr int kDetailReach = 3;
constexpr std::size_t kCellsWithDetail = 5;
constexpr double kLeastDetail = 0.01;
constexpr double kDetailOverError = 6;
// A cell is the mean of up to 32 × 32 pixels, which leaves 0.3% of a noise of 10%.
constexpr int kHazeCellsPerSide = 24;
constexpr int kMostPixelsPerCellSide = 32;

struct CoarseLayer {
    int columns = 0;
    int rows = 0;
    std::vector<float> means;

    // Zeros if the image has no such layer. `size` has at least kHazeCellsPerSide pixels each way.
    CoarseLayer(const Density& image, int layer, Size size) {
        const int side = std::min(size.width, size.height) / kHazeCellsPerSide;
        columns = size.width / side;
        rows = size.height / side;
        means = block_means(image, layer, {columns, rows}, kMostPixelsPerCellSide);
    }

    // For each cell that is far enough from the frame, how much it differs from the mean of four around it.
    std::vector<float> details() const {
        std::vector<float> details;
        for (int row = kDetailReach; row + kDetailReach < rows; ++row) {
            for (int column = kDetailReach; column + kDetailReach < columns; ++column) {
                const auto at = [&](int down, int right) {
                    return means[(row + down * kDetailReach) * columns + column + right * kDetailReach];
                };
                details.push_back(std::abs(at(0, 0) - (at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1)) / 4));
            }
        }
        return details;
    }
};

double magnitude_at_rank(std::vector<float> values, std::size_t rank) {
    std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(rank), {},
                             [](float value) { return std::abs(value); });
    return std::abs(values[rank]);
}

double contrast_over_haze(const CoarseLayer& light, const CoarseLayer& error, double median) {
    const std::size_t cells = light.means.size();
    const std::size_t outliers = cells / 1000;
    const double spread =
        magnitude_at_rank(light.means, cells - 1 - outliers) - magnitude_at_rank(light.means, outliers);
    const double squares = std::transform_reduce(error.means.begin(), error.means.end(), 0.0, std::plus{},
                                                 [](double mean) { return mean * mean; });
    return spread / std::clamp(kSpreadOfNoise * std::sqrt(squares / static_cast<double>(cells)),
                               kContrastOfCleanHaze * median, kContrastOfNoisyHaze * median);
}

// A false cloud is in one replica only, and so is as strong in the error image. What is left over is in both.
double detail_over_haze(const CoarseLayer& light, const CoarseLayer& error, double median) {
    std::vector<float> details = light.details();
    const std::vector<float> errors = error.details();
    for (std::size_t i = 0; i < details.size(); ++i) details[i] = std::max(details[i] - errors[i], 0.0F);
    return magnitude_at_rank(details, details.size() - kCellsWithDetail) /
           std::max(kLeastDetail * median, kDetailOverError * magnitude_at_rank(errors, errors.size() / 2));
}

}  // namespace

std::optional<double> structure_over_haze(const Subject& subject, const Estimate& estimate) {
    const Size size = estimate.density.size;
    std::optional<double> most;
    if (subject.view.span >= kWidestHaze || std::min(size.width, size.height) < kHazeCellsPerSide) return most;
    for (int layer = 0; layer < estimate.density.layers; ++layer) {
        const CoarseLayer light(estimate.density, layer, size);
        if (std::ranges::all_of(light.means, [](float mean) { return mean == 0; })) continue;
        const double median = magnitude_at_rank(light.means, light.means.size() / 2);
        if (median == 0) return HUGE_VAL;
        const CoarseLayer error(estimate.error, layer, size);
        most = std::max(
            {most.value_or(0), contrast_over_haze(light, error, median), detail_over_haze(light, error, median)});
    }
    return most;
}

bool is_only_haze(std::optional<double> structure, bool was_haze) {
    return structure && *structure <= (was_haze ? kHazeHysteresis : 1);
}

}  // namespace buddhabrot
