// The values between two scenes. `share` runs from 0 at `from` to 1 at `to`.
#pragma once

#include <array>

#include "scene/scene.hpp"

namespace buddhabrot {

// Cubic Hermite splines that pass through keyframes with continuous velocity, and never overshoot.
//
// A leg is the way from one keyframe to the next. The velocity at a keyframe is the harmonic mean of the mean
// velocities of its two legs, and 0 where they are opposed or one is at rest (Butland's monotone tangents).
template <class Value>
struct Leg {
    Value from;
    Value to;
    double seconds = 1;
};

// A leg, between those before and after it. To start or end at rest, that neighbour stands still.
template <class Value>
using Legs = std::array<Leg<Value>, 3>;

// Turns by the least 4D rotation, at an even rate. Orthonormal axes stay so, and any aspect changes on its own.
Axes interpolate_axes(const Axes& from, const Axes& to, double share);

// Zooms evenly in log scale, while the narrower view's centre slides evenly across the screen. Between places that are
// far apart, it zooms out until both show, and in again.
View interpolate_view(const View& from, const View& to, double share);

// Moves every number, and keeps from `from` what has no values in between, such as a formula or a colormap.
Scene move_toward(const Scene& from, const Scene& to, double share);

// The same along the middle leg, with each number on a spline of its own.
Scene move_along(const Legs<const Scene*>& legs, double progress);

// Whether move_toward() arrives at `to`.
bool moves_without_fading(const Scene& from, const Scene& to);

}  // namespace buddhabrot
