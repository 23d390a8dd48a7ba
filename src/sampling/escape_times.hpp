#pragma once

#include <span>
#include <vector>

#include "scene/orbit.hpp"

namespace buddhabrot {

// escape_time() for many values of c, in vector lanes, from the middle of the start box.
std::vector<int> escape_times(const Fractal& fractal, std::span<const Complex> values, int limit);

}  // namespace buddhabrot
