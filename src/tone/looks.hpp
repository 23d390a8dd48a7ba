// Looks apart from places: colours that can be put on any scene.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "scene/scene.hpp"

namespace buddhabrot {

struct NamedLook {
    std::string name;
    // For a mix, from the layer of the briefest orbits to that of the longest.
    std::vector<Color> colors;
    Color background{};
    // That it was taken from. Its glow and colormap then come along, and for layers of the same kind all of its look.
    std::optional<Scene> scene{};
};

std::vector<NamedLook> built_in_looks();
NamedLook shuffled_look(std::uint64_t seed);
NamedLook look_of(const Scene& scene, std::string name = "");

// Leaves the subject alone, and the curve and levels, which belong to the place, unless the look has some for it.
Scene recolored(Scene scene, const NamedLook& look);

// Gives `scene`, which was made from `before` with a fresh look, the colours and the finish that the user had chosen.
void keep_own_colors(Scene& scene, const Scene& before);

}  // namespace buddhabrot
