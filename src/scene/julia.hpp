// Julia Buddhabrots: c is fixed, and z₀ is spread over a box.
#pragma once

#include "scene/scene.hpp"

namespace buddhabrot {

inline bool is_julia(const Fractal& fractal) {
    const Box region = fractal.region_of_c();
    return region.width() == 0 && region.height() == 0 && fractal.start.width() > 0 && fractal.start.height() > 0;
}

}  // namespace buddhabrot
