#pragma once

#include "io/rendering.hpp"
#include "scene/settings.hpp"

namespace buddhabrot {

// A made-up rendering, in which every value differs and some are negative.
inline Rendering ramp_rendering(Size size, int layers) {
    Rendering rendering;
    Subject& subject = rendering.scene.subject;
    subject.size = size;
    subject.view.center = {-0.1011153731387946, 0.9562964985177921};
    subject.layers.resize(layers);
    rendering.scene.look = default_look(subject);
    rendering.scene.look.exposure = 1.0 / 3;
    rendering.estimate = {Density(size, layers), 2.5, {0.125}, 5'000'000'000, 60};
    Density::Values& values = rendering.estimate.density.values;
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = 0.25F * static_cast<float>(i) - 1;
    rendering.streams = {{7, 0}, {~std::uint64_t{0}, 3}};
    return rendering;
}

// The same with an error image.
inline Rendering ramp_rendering_with_error(Size size, int layers) {
    Rendering rendering = ramp_rendering(size, layers);
    rendering.estimate.error = rendering.estimate.density;
    for (float& value : rendering.estimate.error.values) value /= -8;
    return rendering;
}

}  // namespace buddhabrot
