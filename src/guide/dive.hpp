#pragma once

#include "animation/animation.hpp"

namespace buddhabrot {

// The whole figure, with the scene's formula and look, and limits that suit it.
Scene whole_scene(Scene scene);

// An animation from there to the scene.
Animation dive_to(const Scene& scene);

// How many times a flight between two views halves or doubles the span.
double octaves_between(const View& from, const View& to);

}  // namespace buddhabrot
