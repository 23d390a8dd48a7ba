#pragma once

#include <glm/vec3.hpp>
#include <string_view>
#include <vector>

#include "scene/look.hpp"

namespace buddhabrot {

// Evenly spaced sRGB colours, two or more, from one end of a colormap to the other. `name` is one of kColormapNames;
// the look gives the direction, and the stops of its own gradient.
std::vector<glm::vec3> colormap_colors(std::string_view name, const Look& look, int count);

}  // namespace buddhabrot
