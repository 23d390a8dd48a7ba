#include "scene/framing.hpp"

#include <algorithm>
#include <cmath>

#include "scene/orbit.hpp"

namespace buddhabrot {

View whole_view(const Fractal& fractal) {
    if (fractal.power != 2) return {{fractal.power < 3 ? -0.2 : 0, 0}, 3.2, 90};
    return fractal.formula == kMandelbrot ? View{{-0.52, 0}, 2.75, 90} : View{{-0.3, 0}, 3.8, 90};
}

std::optional<Box> whole_region(const Fractal& fractal) {
    constexpr double kReach = 2.5;
    return fractal.escape_radius > kReach ? std::optional(box_around(0, {kReach, kReach})) : std::nullopt;
}

Box nearby_region(const View& view) {
    // Past the corners of any usual image, however it is turned.
    const double half = 1.5 * view.span;
    return box_around({view.center[0], view.center[1]}, {half, half});
}

bool has_nearby_light(const Subject& subject) {
    return subject.view.axes == kBuddhabrotAxes && subject.fractal.region == nearby_region(subject.view);
}

void scale_limits(std::vector<Layer>& layers, double highest) {
    const double factor = std::min<double>(highest, kMaxIterations) / highest_limit(layers);
    const auto scaled = [factor](int count) { return static_cast<int>(std::lround(count * factor)); };
    for (Layer& layer : layers) {
        layer.max_iterations = std::max(scaled(layer.max_iterations), std::min(layer.max_iterations, 2));
        layer.min_iterations = scaled(layer.min_iterations);
        // The first point is c itself at any depth.
        if (layer.skip > 1) layer.skip = 1 + scaled(layer.skip - 1);
    }
}

}  // namespace buddhabrot
