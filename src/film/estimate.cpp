#include "film/estimate.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace buddhabrot {
namespace {

Density mean_error(const Estimate& first, const Estimate& second, double second_share) {
    const ErrorRows first_rows(first);
    const ErrorRows second_rows(second);
    Density mean(first.density.size, first.density.layers);
    std::vector<float> other(mean.size.width);
    for (int layer = 0; layer < mean.layers; ++layer) {
        for (int row = 0; row < mean.size.height; ++row) {
            const std::span<float> errors = mean.row(layer, row);
            first_rows.fill(layer, row, 0, errors);
            second_rows.fill(layer, row, 0, other);
            for (std::size_t i = 0; i < errors.size(); ++i)
                errors[i] = static_cast<float>((1 - second_share) * errors[i] + second_share * other[i]);
        }
    }
    return mean;
}

}  // namespace

ErrorRows::ErrorRows(const Estimate& estimate) : error_(estimate.error) {
    // The key differs between estimates, so that their guesses add as independent errors do.
    const std::uint64_t key = estimate.samples ^ std::bit_cast<std::uint64_t>(scene_noise(estimate.noise));
    for (int layer = 0; error_.values.empty() && layer < estimate.density.layers; ++layer)
        guesses_.emplace_back(estimate.density, layer, estimate.noise[layer], key);
}

void ErrorRows::fill(int layer, int row, int first, std::span<float> errors) const {
    if (!guesses_.empty()) return guesses_[layer].fill(row, first, errors);
    std::ranges::copy(error_.row(layer, row).subspan(first, errors.size()), errors.begin());
}

void merge_into(Estimate& total, const Estimate& other) {
    if (total.density.size != other.density.size || total.density.layers != other.density.layers) {
        throw std::invalid_argument("cannot merge densities of different shapes");
    }
    const double share = other.weight > 0 ? other.weight / (total.weight + other.weight) : 0;
    if (!total.error.values.empty() || !other.error.values.empty()) total.error = mean_error(total, other, share);
    Density::Values& values = total.density.values;
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = static_cast<float>((1 - share) * values[i] + share * other.density.values[i]);
    }
    total.noise = mean_noise(total.noise, total.weight, other.noise, other.weight);
    total.weight += other.weight;
    total.samples += other.samples;
    total.seconds += other.seconds;
}

}  // namespace buddhabrot
