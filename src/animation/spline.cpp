#include "animation/spline.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {

std::array<double, 2> end_velocities(const Legs<double>& legs) {
    const auto between = [](const Leg<double>& first, const Leg<double>& second) {
        const double in = (first.to - first.from) / first.seconds;
        const double out = (second.to - second.from) / second.seconds;
        return velocity_between(in, out, std::abs(in), std::abs(out));
    };
    return {between(legs[0], legs[1]), between(legs[1], legs[2])};
}

double spline_share(const Legs<double>& legs, double progress) {
    const HermiteWeights weights(progress);
    const double mean = (legs[1].to - legs[1].from) / legs[1].seconds;
    if (!std::isnormal(mean)) return weights.way;
    const auto [start, end] = end_velocities(legs);
    return std::clamp(weights.way + (weights.start * start + weights.end * end) / mean, 0.0, 1.0);
}

}  // namespace buddhabrot
