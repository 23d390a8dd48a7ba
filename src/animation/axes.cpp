// interpolate_axes() and spline_axes(). Every rotation of 4D space is x → left · x · right for two unit quaternions.
#include <algorithm>
#include <cmath>
#include <glm/gtc/quaternion.hpp>
#include <numbers>

#include "animation/interpolate.hpp"

namespace buddhabrot {
namespace {

using Quaternion = glm::dquat;

// Axes as an orthonormal pair and an aspect: row 0 = width · first, and row 1 = height · (second + shear · first).
struct Frame {
    Quaternion first;
    Quaternion second;
    double width;
    double height;
    double shear;
};

Frame frame_of(Quaternion row0, Quaternion row1) {
    const Quaternion first = glm::normalize(row0);
    const double along = glm::dot(row1, first);
    const Quaternion rest = row1 - first * along;
    return {first, glm::normalize(rest), glm::length(row0), glm::length(rest), along / glm::length(rest)};
}

Frame frame_of(const Axes& axes) {
    const auto quaternion = [](const auto& row) { return Quaternion(row[0], row[1], row[2], row[3]); };
    return frame_of(quaternion(axes[0]), quaternion(axes[1]));
}

glm::dvec3 imaginary(Quaternion q) {
    return {q.x, q.y, q.z};
}

double angle_of(Quaternion q) {
    return std::atan2(glm::length(imaginary(q)), q.w);
}

Quaternion from_angle(double angle, glm::dvec3 direction) {
    return {std::cos(angle), direction * std::sin(angle)};
}

Quaternion raised(Quaternion q, double exponent) {
    const double length = glm::length(imaginary(q));
    return from_angle(angle_of(q) * exponent, length > 0 ? imaginary(q) / length : glm::dvec3(1, 0, 0));
}

// A unit quaternion that turns one unit vector into another.
Quaternion turning(glm::dvec3 from, glm::dvec3 to) {
    if (glm::length(from + to) > 1e-8) {
        const glm::dvec3 halfway = glm::normalize(from + to);
        return {glm::dot(from, halfway), glm::cross(from, halfway)};
    }
    return {0, glm::normalize(glm::cross(from, std::abs(from.x) < 0.5 ? glm::dvec3(1, 0, 0) : glm::dvec3(0, 1, 0)))};
}

struct Rotation {
    Quaternion left;
    Quaternion right;

    double size() const { return std::hypot(angle_of(left), angle_of(right)); }
};

// The rotations that take one pair to the other differ by a twist of the plane that the view does not see.
Rotation least_rotation(const Frame& from, const Frame& to) {
    const glm::dvec3 pivot = imaginary(from.second * glm::conjugate(from.first));
    const Quaternion untwisted = turning(pivot, imaginary(to.second * glm::conjugate(to.first)));
    const auto twisted = [&](double twist) {
        const Quaternion left = untwisted * from_angle(twist, pivot);
        return Rotation{left, glm::conjugate(left * from.first) * to.first};
    };
    constexpr int kSteps = 8;
    double best = 0;
    for (int pass = 0; pass < 8; ++pass) {
        const double middle = best;
        const double step = std::numbers::pi / std::pow(kSteps, pass + 1);
        for (int index = -kSteps; index <= kSteps; ++index) {
            if (twisted(middle + index * step).size() < twisted(best).size() - 1e-14) best = middle + index * step;
        }
    }
    return twisted(best);
}

// Rounding would hide a view's mirror symmetry from the sampler, which halves its work by it.
Quaternion without_dust(Quaternion q) {
    for (int part = 0; part < 4; ++part) {
        if (std::abs(q[part]) < 1e-6) q[part] = 0;
    }
    return q;
}

// The angular velocities of a rotation's left and right parts, in radians a second.
struct Spin {
    glm::dvec3 left;
    glm::dvec3 right;

    double speed() const { return std::hypot(glm::length(left), glm::length(right)); }
};

Spin spin_of(const Leg<Axes>& leg) {
    if (leg.from == leg.to) return {};
    const Rotation whole = least_rotation(frame_of(leg.from), frame_of(leg.to));
    const auto velocity = [&](Quaternion q) {
        const double length = glm::length(imaginary(q));
        return length > 0 ? imaginary(q) * (angle_of(q) / length / leg.seconds) : glm::dvec3(0);
    };
    return {velocity(whole.left), velocity(whole.right)};
}

Spin spin_between(const Spin& in, const Spin& out) {
    return {velocity_between(in.left, out.left, in.speed(), out.speed()),
            velocity_between(in.right, out.right, in.speed(), out.speed())};
}

Rotation spun(const Rotation& rotation, const Spin& spin, double seconds) {
    const auto turn = [&](glm::dvec3 velocity) {
        const double speed = glm::length(velocity);
        return from_angle(speed * seconds, speed > 0 ? velocity / speed : velocity);
    };
    return {turn(spin.left) * rotation.left, rotation.right * turn(spin.right)};
}

// `start`, turned, and with its width, height and shear moved by these shares toward those of `end`.
Axes axes_of(const Frame& start, const Frame& end, const Rotation& rotation, const std::array<double, 3>& shares) {
    const auto turned = [&](Quaternion q) { return without_dust(rotation.left * q * rotation.right); };
    const Frame now = frame_of(turned(start.first), turned(start.second));
    const auto scale = [](double a, double b, double share) { return a * std::pow(b / a, share); };
    const Quaternion row0 = now.first * scale(start.width, end.width, shares[0]);
    const Quaternion row1 = (now.second + now.first * std::lerp(start.shear, end.shear, shares[2])) *
                            scale(start.height, end.height, shares[1]);
    return {{{row0.w, row0.x, row0.y, row0.z}, {row1.w, row1.x, row1.y, row1.z}}};
}

}  // namespace

Axes interpolate_axes(const Axes& from, const Axes& to, double share) {
    if (share <= 0 || from == to) return from;
    if (share >= 1) return to;
    const Frame start = frame_of(from);
    const Frame end = frame_of(to);
    const Rotation whole = least_rotation(start, end);
    return axes_of(start, end, {raised(whole.left, share), raised(whole.right, share)}, {share, share, share});
}

// Each of the spline's three terms is a rotation, and they are applied one after the other.
Axes spline_axes(const Legs<Axes>& legs, double progress) {
    const auto& [from, to, seconds] = legs[1];
    if (progress <= 0 || from == to) return from;
    if (progress >= 1) return to;
    const HermiteWeights weights(progress);
    const Spin own = spin_of(legs[1]);
    Rotation rotation{{1, 0, 0, 0}, {1, 0, 0, 0}};
    rotation = spun(rotation, spin_between(spin_of(legs[0]), own), weights.start * seconds);
    rotation = spun(rotation, own, weights.way * seconds);
    rotation = spun(rotation, spin_between(own, spin_of(legs[2])), weights.end * seconds);
    const Legs<Frame> frames = legs_of(legs, [](const Axes& axes) { return frame_of(axes); });
    const auto share = [&](const auto& part) { return spline_share(legs_of(frames, part), progress); };
    return axes_of(frames[1].from, frames[1].to, rotation,
                   {share([](const Frame& frame) { return std::log(frame.width); }),
                    share([](const Frame& frame) { return std::log(frame.height); }),
                    share([](const Frame& frame) { return frame.shear; })});
}

}  // namespace buddhabrot
