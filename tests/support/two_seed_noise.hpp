#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "film/estimate.hpp"

namespace buddhabrot {

// The noise of the noisiest layer as docs/scenes.md defines it, from two independent estimates.
inline double two_seed_noise(const Density& a, const Density& b) {
    const auto [width, height] = a.size;
    double noisiest = 0;
    for (int layer = 0; layer < a.layers; ++layer) {
        std::vector<double> levels;
        double light = 0;
        for (int row = 0; row < height; ++row) {
            for (int column = 0; column < width; ++column) {
                double sum = 0;
                for (int near = 0; near < 25; ++near) {
                    const int y = std::clamp(row + near / 5 - 2, 0, height - 1);
                    const int x = std::clamp(column + near % 5 - 2, 0, width - 1);
                    sum += std::abs(a.at(layer, y, x) + b.at(layer, y, x)) / 2;
                }
                levels.push_back(sum / 25);
                light += levels.back();
            }
        }
        if (light == 0) continue;
        double sum = 0;
        for (std::size_t i = 0; i < levels.size(); ++i) {
            const double difference = a.layer(layer)[i] - b.layer(layer)[i];
            sum += difference * difference / (2 * (levels[i] + 0.01 * light / static_cast<double>(levels.size())));
        }
        noisiest = std::max(noisiest, std::sqrt(sum / light));
    }
    return noisiest;
}

}  // namespace buddhabrot
