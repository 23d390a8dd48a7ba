#include "scene/orbit.hpp"

#include <algorithm>

namespace buddhabrot {

int escape_time(const Fractal& fractal, Complex start, Complex c, int limit) {
    const double squared_radius = fractal.escape_radius * fractal.escape_radius;
    Complex z = start;
    for (int n = 1; n <= limit; ++n) {
        z = next_point(fractal, z, c);
        if (!(squared_length(z) <= squared_radius)) return n;
    }
    return limit + 1;
}

int highest_limit(std::span<const Layer> layers) {
    int limit = 1;
    for (const Layer& layer : layers) limit = std::max(limit, layer.max_iterations);
    return limit;
}

bool has_known_interior(const Fractal& fractal) {
    return fractal.formula == kMandelbrot && fractal.power == 2 && fractal.start == Box{} && fractal.escape_radius >= 2;
}

}  // namespace buddhabrot
