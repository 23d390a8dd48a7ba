#include "film/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace buddhabrot {

LayerNoise mean_noise(const LayerNoise& first, double first_weight, const LayerNoise& second, double second_weight) {
    LayerNoise noise{};
    const double weight = first_weight + second_weight;
    if (weight == 0) return noise;
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        noise[layer] = std::hypot(first[layer] * (first_weight / weight), second[layer] * (second_weight / weight));
    }
    return noise;
}

double scene_noise(const LayerNoise& noise) {
    return *std::max_element(noise.begin(), noise.end());
}

void merge_into(Estimate& total, const Estimate& other) {
    if (total.density.size != other.density.size || total.density.layers != other.density.layers) {
        throw std::invalid_argument("cannot merge densities of different shapes");
    }
    const double share = other.weight > 0 ? other.weight / (total.weight + other.weight) : 0;
    std::vector<float>& values = total.density.values;
    for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = static_cast<float>((1 - share) * values[i] + share * other.density.values[i]);
    }
    total.noise = mean_noise(total.noise, total.weight, other.noise, other.weight);
    total.weight += other.weight;
    total.samples += other.samples;
    total.seconds += other.seconds;
}

}  // namespace buddhabrot
