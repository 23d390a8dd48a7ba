#pragma once

#include "animation/animation.hpp"

namespace buddhabrot {

// The whole figure, with the scene's formula and look, and limits that suit it.
Scene whole_scene(Scene scene);

// An animation from there to the scene.
Animation dive_to(const Scene& scene);

// The region of c for a view on a flight between two subjects. It lights the view with little work, so that a draft is
// clean within a frame: the source that the nearer end keeps alone, widened with the view, or else nearby light.
Box region_in_flight(const Subject& from, const Subject& to, const View& view);

// How many times a flight between two views halves or doubles the span.
double octaves_between(const View& from, const View& to);

}  // namespace buddhabrot
