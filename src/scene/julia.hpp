// Julia Buddhabrots: c is fixed, and z₀ is spread over a box.
#pragma once

#include "scene/orbit.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

inline bool is_julia(const Fractal& fractal) {
    const Box region = fractal.region_of_c();
    return region.width() == 0 && region.height() == 0 && fractal.start.width() > 0 && fractal.start.height() > 0;
}

// The Julia Buddhabrot of a scene's formula at c, of the same size. Its view, bands and look come from a few thousand
// orbits, which take some milliseconds.
Scene julia_scene(Scene scene, Complex c);

Box julia_start(const Fractal& fractal);
// With all of the figure, and +Re to the right.
View julia_view(const Fractal& fractal, Size size);
// Three bands of escape times and the orbits that outlast them, or bands of steps if hardly any orbit escapes.
std::vector<Layer> julia_bands(const Fractal& fractal);
// Those of the escape times in a view, if it is a zoom. They change in small steps, so a pan mostly keeps them.
std::vector<Layer> julia_bands(const Fractal& fractal, const View& view);
// After a change of the view, fits the bands to it if they were fitted to the one before.
void follow_julia_view(Subject& subject, const Subject& before);

// Whether the layers are such bands of escape times, for any c.
bool are_julia_bands(std::span<const Layer> layers);
// Moves the limits of those in proportion.
void scale_julia_bands(std::vector<Layer>& layers, int highest);
// After a change of c or of the formula, chooses again whatever the user has left as it was chosen.
void refit_julia(Scene& scene, const Scene& before);

}  // namespace buddhabrot
