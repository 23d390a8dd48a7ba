#include "scene/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "scene/orbit.hpp"
#include "scene/presets.hpp"

namespace buddhabrot {
namespace {

constexpr int kBands = 6;
constexpr std::array<std::array<int, 2>, kBands> kPeriodBands{
    {{1, 1}, {2, 2}, {3, 3}, {4, 4}, {5, 8}, {9, kMaxIterations}}};
// Shorter orbits than this draw only haze.
constexpr double kFirstEscapeTime = 24;
constexpr double kFirstSteps = 6;

// Evenly spaced in the logarithm, and never two alike.
int band_edge(double first, double last, int band) {
    return std::max(static_cast<int>(std::lround(first * std::pow(last / first, band / (kBands - 1.0)))), band + 2);
}

}  // namespace

std::optional<SpectrumKey> spectrum_key(std::span<const Layer> layers) {
    if (layers.size() != kBands) return std::nullopt;
    const Layer& first = layers.front();
    const Layer& last = layers.back();
    if (first.orbits == Orbits::kCycle) return SpectrumKey::kPeriod;
    if (first == last || !includes(last, first)) return std::nullopt;
    return first.max_iterations < last.max_iterations ? SpectrumKey::kEscapeTime : SpectrumKey::kStep;
}

std::vector<Layer> spectrum_layers(SpectrumKey key, int limit, int skip, int least_time) {
    least_time = std::min(least_time, limit / 16);
    const double first_time = std::max({kFirstEscapeTime, 3.0 * least_time, 8.0 * skip});
    std::vector<Layer> layers(kBands, Layer{.max_iterations = limit, .min_iterations = least_time, .skip = skip});
    for (int band = 0; band < kBands; ++band) {
        Layer& layer = layers[band];
        if (key == SpectrumKey::kEscapeTime) {
            layer.max_iterations = band_edge(std::min(first_time, limit / 4.0), limit, band);
        } else if (key == SpectrumKey::kStep && band + 1 < kBands) {
            layer.last_step = skip + band_edge(std::min(kFirstSteps, limit / 16.0), limit, band);
        } else if (key == SpectrumKey::kPeriod) {
            layer = {.max_iterations = limit, .orbits = Orbits::kCycle, .periods = kPeriodBands[band]};
        }
    }
    return layers;
}

int inner_layer(std::span<const Layer> layers, int layer) {
    for (const int other : {layer - 1, layer + 1}) {
        if (other >= 0 && other < std::ssize(layers) && layers[other] != layers[layer] &&
            includes(layers[layer], layers[other]))
            return other;
    }
    return -1;
}

void make_spectrum(Scene& scene, SpectrumKey key) {
    std::vector<Layer>& layers = scene.subject.layers;
    const bool was_cycles = layers.front().orbits == Orbits::kCycle;
    const bool was_spectrum = scene.look.coloring == Coloring::kSpectrum;
    const int limit = highest_limit(layers);
    layers = spectrum_layers(key, limit, layers.front().skip < limit / 32 ? layers.front().skip : 1,
                             layers.front().min_iterations);
    if (was_spectrum && was_cycles == (key == SpectrumKey::kPeriod)) return unlock_levels(scene.look);
    scene.look = preset_scene(key == SpectrumKey::kPeriod ? "periods" : "spectrum").look;
}

}  // namespace buddhabrot
