// Renders for tests. They stop at a sample count, so the clock never changes what a test sees.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "render/render.hpp"

namespace buddhabrot {

inline Estimate sampled(const Subject& subject, std::uint64_t samples, const RenderOptions& options = {}) {
    Render render(subject, options);
    render.run({.samples = samples});
    return render.estimate();
}

template <class T>
double mean_of(std::span<T> values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

// Of the layer that differs most, as a share of its light.
inline double difference(const Density& wanted, const Density& found) {
    double largest = 0;
    for (int layer = 0; layer < wanted.layers; ++layer) {
        double light = 0;
        double error = 0;
        for (std::size_t i = 0; i < wanted.size.pixels(); ++i) {
            light += std::abs(wanted.layer(layer)[i]);
            error += std::abs(wanted.layer(layer)[i] - found.layer(layer)[i]);
        }
        // No light would make any two pictures alike.
        if (!(light > 0)) return HUGE_VAL;
        largest = std::max(largest, error / light);
    }
    return largest;
}

// The mean of independent estimates, and its standard error.
struct Measured {
    double mean = 0;
    double error = 0;

    explicit Measured(const std::vector<double>& estimates) : mean(mean_of(std::span(estimates))) {
        const auto count = static_cast<double>(estimates.size());
        for (const double estimate : estimates) error += (estimate - mean) * (estimate - mean);
        error = std::sqrt(error / (count * (count - 1)));
    }
};

}  // namespace buddhabrot
