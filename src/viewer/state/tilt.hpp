// The 4D controls. A scene stores only its axes; the angles and the aspect are read from them.
#pragma once

#include <array>
#include <optional>

#include "scene/subject.hpp"

namespace buddhabrot {

// Each turns the first coordinate named toward the second.
enum TiltAngle { kZReToCRe, kZImToCIm, kZReToCIm, kZImToCRe, kZReToZIm, kTiltAngleCount };
using TiltAngles = std::array<double, kTiltAngleCount>;  // degrees

// Orthonormal, and exact at quarter turns.
Axes axes_from_angles(const TiltAngles& angles);
TiltAngles angles_of(const Axes& axes);

// How much longer a unit is along the first axis than along the second.
double aspect_of(const Axes& axes);
// Keeps what is in the middle of the view there.
View with_aspect(const View& view, double aspect);

// Many sets of angles give the same axes. This remembers the set in use and the point turned about, for as long as
// nothing else changes the view, so that sliders do not jump.
class Tilt {
public:
    TiltAngles angles(const View& view) const;
    // Keeps the view's aspect and shear.
    View turned(const View& view, const TiltAngles& angles);

private:
    std::optional<View> made_;
    TiltAngles angles_{};
    std::array<double, 4> pivot_{};
};

enum class NamedPlane { kOfZ, kOfC, kLogistic };

// The whole figure in one of the named planes.
View view_of(NamedPlane plane);

}  // namespace buddhabrot
