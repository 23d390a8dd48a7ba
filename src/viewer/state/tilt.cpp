#include "viewer/state/tilt.hpp"

#include <cmath>
#include <glm/geometric.hpp>
#include <glm/trigonometric.hpp>
#include <glm/vec4.hpp>

#include "tone/boundary.hpp"

namespace buddhabrot {
namespace {

enum Coordinate { kZRe, kZIm, kCRe, kCIm };

struct Turn {
    TiltAngle angle;
    Coordinate from;
    Coordinate to;
};

// Innermost first. The first two move only the second axis, which lets angles_of() undo the others one by one.
constexpr std::array kTurns{Turn{kZImToCRe, kZIm, kCRe}, Turn{kZImToCIm, kZIm, kCIm}, Turn{kZReToZIm, kZRe, kZIm},
                            Turn{kZReToCIm, kZRe, kCIm}, Turn{kZReToCRe, kZRe, kCRe}};

using Frame = std::array<glm::dvec4, 2>;

glm::dvec4 vector_of(const std::array<double, 4>& row) {
    return {row[0], row[1], row[2], row[3]};
}

std::array<double, 4> row_of(const glm::dvec4& vector) {
    return {vector.x + 0.0, vector.y + 0.0, vector.z + 0.0, vector.w + 0.0};  // never −0
}

void apply(Frame& frame, const Turn& turn, double degrees) {
    double cos = std::cos(glm::radians(degrees));
    double sin = std::sin(glm::radians(degrees));
    if (std::fmod(degrees, 90) == 0) {
        cos = std::round(cos);
        sin = std::round(sin);
    }
    for (glm::dvec4& axis : frame) {
        const double from = axis[turn.from];
        axis[turn.from] = cos * from - sin * axis[turn.to];
        axis[turn.to] = sin * from + cos * axis[turn.to];
    }
}

// Axes as lengths along an orthonormal frame.
struct Decomposed {
    Frame frame;
    double first_length;
    double shear;
    double second_length;
};

// Without this, rounding would creep into the axes turn by turn.
double tidied(double value) {
    return std::abs(value - std::round(value)) < 1e-12 ? std::round(value) : value;
}

Decomposed decomposed(const Axes& axes) {
    const glm::dvec4 first = glm::normalize(vector_of(axes[0]));
    const double shear = glm::dot(vector_of(axes[1]), first);
    const glm::dvec4 rest = vector_of(axes[1]) - shear * first;
    return {{first, glm::normalize(rest)}, glm::length(vector_of(axes[0])), shear, glm::length(rest)};
}

// A point of the four dimensions in the middle of the view: an orbit's first point, where z = c, if there is one near.
glm::dvec4 pivot_of(const View& view) {
    const std::optional<Point> c = c_at(view.axes, view.center);
    if (c && std::hypot((*c)[0], (*c)[1]) < 4) return {(*c)[0], (*c)[1], (*c)[0], (*c)[1]};
    const Decomposed parts = decomposed(view.axes);
    const double first = view.center[0] / parts.first_length;
    return first * parts.frame[0] + (view.center[1] - parts.shear * first) / parts.second_length * parts.frame[1];
}

}  // namespace

Axes axes_from_angles(const TiltAngles& angles) {
    Frame frame{vector_of(kBuddhabrotAxes[0]), vector_of(kBuddhabrotAxes[1])};
    for (const Turn& turn : kTurns) apply(frame, turn, angles[turn.angle]);
    return {row_of(frame[0]), row_of(frame[1])};
}

TiltAngles angles_of(const Axes& axes) {
    Frame frame = decomposed(axes).frame;
    TiltAngles angles{};
    for (std::size_t index = kTurns.size(); index-- > 0;) {
        const Turn& turn = kTurns[index];
        const glm::dvec4& axis = frame[turn.from == kZRe ? 0 : 1];
        if (std::hypot(axis[turn.from], axis[turn.to]) < 1e-12) continue;
        angles[turn.angle] = tidied(glm::degrees(std::atan2(axis[turn.to] + 0.0, axis[turn.from]))) + 0.0;
        apply(frame, turn, -angles[turn.angle]);
    }
    return angles;
}

double aspect_of(const Axes& axes) {
    return glm::length(vector_of(axes[0])) / glm::length(vector_of(axes[1]));
}

View with_aspect(const View& view, double aspect) {
    const double factor = aspect / aspect_of(view.axes);
    View result = view;
    for (double& part : result.axes[0]) part = tidied(part * factor);
    result.center[0] *= factor;
    return result;
}

TiltAngles Tilt::angles(const View& view) const {
    return made_ && made_->axes == view.axes ? angles_ : angles_of(view.axes);
}

View Tilt::turned(const View& view, const TiltAngles& angles) {
    if (!made_ || made_->axes != view.axes || made_->center != view.center) pivot_ = row_of(pivot_of(view));
    const Decomposed parts = decomposed(view.axes);
    const Axes unit = axes_from_angles(angles);
    const glm::dvec4 first = tidied(parts.first_length) * vector_of(unit[0]);
    const glm::dvec4 second =
        tidied(parts.shear) * vector_of(unit[0]) + tidied(parts.second_length) * vector_of(unit[1]);

    View result = view;
    result.axes = {row_of(first), row_of(second)};
    result.center = {glm::dot(first, vector_of(pivot_)) + 0.0, glm::dot(second, vector_of(pivot_)) + 0.0};
    made_ = result;
    angles_ = angles;
    return result;
}

View view_of(NamedPlane plane) {
    if (plane == NamedPlane::kOfC) return {{-0.6, 0}, 2.8, 0, {{{0, 0, 1, 0}, {0, 0, 0, 1}}}};
    if (plane == NamedPlane::kLogistic) return {{-1.05, 0}, 2.3, 0, {{{0, 0, 1, 0}, {0.5, 0, 0, 0}}}};
    return {};
}

}  // namespace buddhabrot
