#include "render/readout.hpp"

#include <algorithm>

namespace buddhabrot {
namespace {

// Of each layer.
constexpr std::size_t kBinsForQuickNoise = 1 << 14;
constexpr std::size_t kBinsForPosterNoise = 1 << 19;

// From the estimate's error image, or from the film's subsampled bins if it has none.
LayerNoise noise_of(const Estimate& estimate, const Film& film, double noise_scale, int threads) {
    if (!estimate.error.values.empty()) return measure_noise(estimate.density, estimate.error, threads);
    // With too few samples to tell, the error is as large as the picture.
    LayerNoise unknown{};
    std::fill_n(unknown.begin(), film.layout().layers, 1);
    return film.noise(kBinsForPosterNoise, noise_scale, threads).value_or(unknown);
}

}  // namespace

std::optional<LayerNoise> quick_noise(const Film& film, double noise_scale) {
    return film.noise(kBinsForQuickNoise, noise_scale);
}

LayerNoise exact_noise(const Film& film, double noise_scale) {
    Estimate estimate;
    // A poster's noise needs no copy of its density, for which there may be no room during a run.
    if (film.has_halves()) film.read(estimate.density, &estimate.error, noise_scale);
    return noise_of(estimate, film, noise_scale, 1);
}

Estimate read_estimate(const Film& film, double noise_scale, int threads) {
    Estimate estimate;
    film.read(estimate.density, &estimate.error, noise_scale, threads);
    estimate.noise = noise_of(estimate, film, noise_scale, threads);
    estimate.weight = film.weight();
    return estimate;
}

}  // namespace buddhabrot
