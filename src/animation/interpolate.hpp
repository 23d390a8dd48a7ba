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

// The legs of one part of the values.
template <class Value, class Part>
auto legs_of(const Legs<Value>& legs, const Part& part) {
    using Result = decltype(part(legs[0].from));
    const auto leg = [&](int index) {
        return Leg<Result>{part(legs[index].from), part(legs[index].to), legs[index].seconds};
    };
    return Legs<Result>{leg(0), leg(1), leg(2)};
}

// The harmonic mean, for numbers and for vectors: at a corner, it halves the angle.
template <class Vector>
Vector velocity_between(const Vector& in, const Vector& out, double in_speed, double out_speed) {
    return in_speed > 0 && out_speed > 0 ? (out_speed * in + in_speed * out) / (in_speed + out_speed) : Vector(0);
}

// The weights of the way's length and of the velocities at its two ends, at a progress from 0 to 1.
struct HermiteWeights {
    explicit HermiteWeights(double t) : way(t * t * (3 - 2 * t)), start(t * (1 - t) * (1 - t)), end(t * t * (t - 1)) {}

    double way;
    double start;
    double end;
};

// At the start and the end of the middle leg, per second. A leg that is not a number is at rest.
std::array<double, 2> end_velocities(const Legs<double>& legs);
// How far a number has come along the middle leg, from 0 to 1.
double spline_share(const Legs<double>& legs, double progress);

Axes spline_axes(const Legs<Axes>& legs, double progress);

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
