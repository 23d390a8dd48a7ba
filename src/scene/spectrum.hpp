// A spectrum is a row of layers, each of which stands for one band of a gradient.
#pragma once

#include <optional>
#include <span>

#include "scene/scene.hpp"

namespace buddhabrot {

enum class SpectrumKey { kEscapeTime, kStep, kPeriod };

// What tells the layers apart. Unset if they are not those that `spectrum_layers` makes.
std::optional<SpectrumKey> spectrum_key(std::span<const Layer> layers);

// Layers of escaping orbits are nested, since a thin band by itself would be slow to clear. All of them get
// `skip`, and leave out orbits that escape before `least_time`.
std::vector<Layer> spectrum_layers(SpectrumKey key, int limit, int skip, int least_time = 0);

// The neighbour that a layer includes, and whose light is no part of its band. −1 if there is none.
int inner_layer(std::span<const Layer> layers, int layer);

// Gives the scene such layers up to its present limit, and a look for them unless it has one.
void make_spectrum(Scene& scene, SpectrumKey key);

}  // namespace buddhabrot
