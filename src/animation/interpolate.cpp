#include "animation/interpolate.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <glm/geometric.hpp>
#include <glm/gtc/quaternion.hpp>
#include <glm/vec2.hpp>
#include <numbers>

#include "scene/settings.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// Further than this many spans, a pan would be a blur.
constexpr double kLongestPan = 8;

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
std::array<double, 2> end_velocities(const Legs<double>& legs) {
    const auto between = [](const Leg<double>& first, const Leg<double>& second) {
        const double in = (first.to - first.from) / first.seconds;
        const double out = (second.to - second.from) / second.seconds;
        return velocity_between(in, out, std::abs(in), std::abs(out));
    };
    return {between(legs[0], legs[1]), between(legs[1], legs[2])};
}

// How far a number has come along the middle leg, from 0 to 1.
double spline_share(const Legs<double>& legs, double progress) {
    const HermiteWeights weights(progress);
    const double mean = (legs[1].to - legs[1].from) / legs[1].seconds;
    if (!std::isnormal(mean)) return weights.way;
    const auto [start, end] = end_velocities(legs);
    return std::clamp(weights.way + (weights.start * start + weights.end * end) / mean, 0.0, 1.0);
}

double geometric(double from, double to, double share) {
    if (share >= 1) return to;
    return std::clamp(from * std::pow(to / from, share), std::min(from, to), std::max(from, to));
}

// By ratios of count + 1, since a count can be 0. All counts go through the same rising function, so one that is below
// another in both keyframes stays below it on the way.
double count_between(double from, double to, double share) {
    return std::round(geometric(from + 1, to + 1, share) - 1);
}

struct Camera {
    glm::dvec2 center;
    double span;
};

Camera camera_of(const View& view) {
    return {{view.center[0], view.center[1]}, view.span};
}

Camera zoom(const Camera& from, const Camera& to, double share) {
    // Measured from the narrow end, where the digits are needed.
    if (from.span < to.span) return zoom(to, from, 1 - share);
    const double span = geometric(from.span, to.span, share);
    const double way = (1 - share) * span / from.span;
    return {{std::lerp(to.center.x, from.center.x, way), std::lerp(to.center.y, from.center.y, way)}, span};
}

// The zoom itself, or between places that are far apart, one out until both show and one in again.
std::vector<Leg<Camera>> zooms_of(const Leg<Camera>& leg) {
    const auto& [from, to, seconds] = leg;
    const double distance = std::hypot(to.center.x - from.center.x, to.center.y - from.center.y);
    if (distance <= kLongestPan * std::max(from.span, to.span)) return {leg};
    const Camera above{{std::lerp(from.center.x, to.center.x, 0.5), std::lerp(from.center.y, to.center.y, 0.5)},
                       1.5 * distance};
    const double out = std::log(above.span / from.span);
    const double turn = out / (out + std::log(above.span / to.span));
    return {{from, above, turn * seconds}, {above, to, (1 - turn) * seconds}};
}

Camera travel(const Camera& from, const Camera& to, double share) {
    const std::vector<Leg<Camera>> zooms = zooms_of({from, to});
    const double turn = zooms[0].seconds;
    return share < turn ? zoom(from, zooms[0].to, share / turn) : zoom(zooms[1].from, to, (share - turn) / (1 - turn));
}

// The velocity of the centre, in spans a second, at one end of a zoom in which the narrow end's centre slides evenly
// across the screen. At the wide end that centre is off the middle, so it must also be followed against the zoom.
glm::dvec2 pan_velocity(const Leg<Camera>& leg, bool at_end, double log_span_velocity) {
    const glm::dvec2 way = (leg.to.center - leg.from.center) / std::max(leg.from.span, leg.to.span);
    const bool is_wide_end = at_end == (leg.from.span < leg.to.span);
    return way * (1 / leg.seconds + (is_wide_end ? std::abs(log_span_velocity) : 0));
}

// The centre slides as in zoom(), and swerves near each end to the velocity that it shares with the neighbour there.
Camera spline_zoom(const Legs<Camera>& legs, double progress) {
    const Camera& from = legs[1].from;
    const Camera& to = legs[1].to;
    const Legs<double> log_spans = legs_of(legs, [](const Camera& camera) { return std::log(camera.span); });
    const std::array<double, 2> zoom_rates = end_velocities(log_spans);
    const double span = geometric(from.span, to.span, spline_share(log_spans, progress));
    const auto swerve = [&](int end) {
        const glm::dvec2 in = pan_velocity(legs[end], true, zoom_rates[end]);
        const glm::dvec2 out = pan_velocity(legs[end + 1], false, zoom_rates[end]);
        const glm::dvec2 shared = velocity_between(in, out, glm::length(in), glm::length(out));
        // It fades with a zoom in, or else the goal would be carried out of the frame.
        return (shared - (end == 0 ? out : in)) * legs[1].seconds * std::min(1.0, span / (end == 0 ? from : to).span);
    };
    const HermiteWeights weights(progress);
    const glm::dvec2 slide = from.span < to.span ? (to.center - from.center) * (progress / to.span)
                                                 : (from.center - to.center) * ((1 - progress) / from.span);
    const glm::dvec2 offset = slide + weights.start * swerve(0) + weights.end * swerve(1);
    return {(from.span < to.span ? from : to).center + span * offset, span};
}

// How far each number has come. Without legs, all have come equally far.
struct Pace {
    const Legs<const Scene*>* legs;
    double progress;

    // `measure` gives the number in a scene, on the scale on which it moves.
    double share_of(const std::function<double(const Scene&)>& measure) const {
        if (legs == nullptr) return progress;
        return spline_share(legs_of(*legs, [&](const Scene* scene) { return measure(*scene); }), progress);
    }
    // For numbers that must keep their order. They rest at each keyframe.
    double common_share() const { return legs == nullptr ? progress : HermiteWeights(progress).way; }
};

// A line and an area have different measures, so no region lies between them.
bool same_measure(const Box& a, const Box& b) {
    return (a.width() == 0) == (b.width() == 0) && (a.height() == 0) == (b.height() == 0);
}

double number_between(const Slot& slot, std::size_t index, double from, double to, const Pace& pace) {
    const Setting& setting = *slot.setting;
    const bool is_count = setting.kind == ValueKind::kWhole;
    // No ratio leads away from 0.
    const bool by_ratios =
        setting.motion != Motion::kEven && setting.bounds.logarithmic && (is_count || (from > 0 && to > 0));
    const auto measure = [&](const Scene& scene) {
        if (setting.per_layer() && slot.layer >= std::ssize(scene.subject.layers)) return std::nan("");
        const Value value = slot.get(scene);
        const auto* const numbers = std::get_if<Numbers>(&value);
        if (numbers == nullptr || index >= numbers->size()) return std::nan("");
        const double number = (*numbers)[index];
        return !by_ratios ? number : is_count || number > 0 ? std::log(number + (is_count ? 1 : 0)) : std::nan("");
    };
    const bool is_ordered = setting.shape.most_rows > 0 || setting.shape.columns > 3 || setting.key == "layer.levels";
    const double share = is_ordered || from == to ? pace.common_share() : pace.share_of(measure);
    if (!by_ratios) return std::lerp(from, to, share);
    return is_count ? count_between(from, to, share) : geometric(from, to, share);
}

// Leaves the setting alone if no values lie between its two, as for a choice, or gradients of different lengths.
void move_setting(const Slot& slot, Scene& scene, const Scene& to, const Pace& pace) {
    const Setting& setting = *slot.setting;
    if (setting.motion == Motion::kNone || (setting.kind != ValueKind::kReal && setting.kind != ValueKind::kWhole))
        return;
    Value value = slot.get(scene);
    const Value target = slot.get(to);
    auto* const numbers = std::get_if<Numbers>(&value);
    const auto* const target_numbers = std::get_if<Numbers>(&target);
    if (numbers == nullptr || target_numbers == nullptr || numbers->size() != target_numbers->size()) return;
    for (std::size_t index = 0; index < numbers->size(); ++index)
        (*numbers)[index] = number_between(slot, index, (*numbers)[index], (*target_numbers)[index], pace);
    slot.set(scene, value);
}

// Each as its declaration says. Layers that take different orbits have no limits in common.
void move_settings(Scene& scene, const Scene& to, const Pace& pace) {
    const std::vector<Layer>& layers = scene.subject.layers;
    const auto shared_layers = static_cast<int>(std::min(layers.size(), to.subject.layers.size()));
    for (const Setting& setting : subject_settings()) {
        for (int layer = 0; layer < (setting.per_layer() ? shared_layers : 1); ++layer) {
            if (!setting.per_layer() || layers[layer].orbits == to.subject.layers[layer].orbits)
                move_setting({&setting, layer}, scene, to, pace);
        }
    }
    for (const Setting& setting : look_settings()) {
        for (int layer = 0; layer < (setting.per_layer() ? kMaxLayers : 1); ++layer)
            move_setting({&setting, layer}, scene, to, pace);
    }
}

// An automatic region moves as the square that it stands for.
std::optional<Box> region_between(const Fractal& from, const Fractal& to, const Pace& pace) {
    const Box start = from.region_of_c();
    const Box end = to.region_of_c();
    if ((!from.region && !to.region) || !same_measure(start, end)) return from.region;
    if (pace.progress >= 1) return to.region;
    const auto side = [&](double Box::*part) {
        const auto measure = [part](const Scene& scene) { return scene.subject.fractal.region_of_c().*part; };
        return std::lerp(start.*part, end.*part, pace.share_of(measure));
    };
    // On splines, one side can overtake the other.
    const auto [re_min, re_max] = std::minmax({side(&Box::re_min), side(&Box::re_max)});
    const auto [im_min, im_max] = std::minmax({side(&Box::im_min), side(&Box::im_max)});
    return Box{re_min, im_min, re_max, im_max};
}

// White can move by orders of magnitude, and black keeps its share of it.
void move_levels_by_ratio(LayerLook& look, const LayerLook& from, const LayerLook& to, double share) {
    if (!from.levels || !to.levels || from.levels == to.levels || share <= 0 || share >= 1) return;
    const auto [black, white] = *from.levels;
    const auto [to_black, to_white] = *to.levels;
    if (white <= 0 || to_white <= 0) return;
    const double now = geometric(white, to_white, share);
    look.levels = {now * std::lerp(black / white, to_black / to_white, share), now};
}

Scene moved(const Scene& from, const Scene& to, const View& view, const Pace& pace) {
    Scene scene = from;
    move_settings(scene, to, pace);
    Subject& subject = scene.subject;
    // On splines, a lower limit can overtake the upper.
    for (Layer& layer : subject.layers) layer.min_iterations = std::min(layer.min_iterations, layer.max_iterations);
    // The numbers of these three have to move together.
    subject.view = view;
    subject.fractal.region = has_nearby_light(from.subject) && has_nearby_light(to.subject)
                                 ? nearby_region(view)
                                 : region_between(from.subject.fractal, to.subject.fractal, pace);
    for (int layer = 0; layer < kMaxLayers; ++layer) {
        const double share = pace.share_of([layer](const Scene& keyframe) {
            const auto& levels = keyframe.look.layers[layer].levels;
            return levels && (*levels)[1] > 0 ? std::log((*levels)[1]) : std::nan("");
        });
        move_levels_by_ratio(scene.look.layers[layer], from.look.layers[layer], to.look.layers[layer], share);
    }
    return scene;
}

// The axes. Every rotation of 4D space is x → left · x · right for two unit quaternions.
using Quaternion = glm::dquat;

// Axes as an orthonormal pair and an aspect: row 0 = width · first, and row 1 = height · (second + shear · first).
struct Basis {
    Quaternion first;
    Quaternion second;
    double width;
    double height;
    double shear;
};

Basis basis_of(Quaternion row0, Quaternion row1) {
    const Quaternion first = glm::normalize(row0);
    const double along = glm::dot(row1, first);
    const Quaternion rest = row1 - first * along;
    return {first, glm::normalize(rest), glm::length(row0), glm::length(rest), along / glm::length(rest)};
}

Basis basis_of(const Axes& axes) {
    const auto quaternion = [](const auto& row) { return Quaternion(row[0], row[1], row[2], row[3]); };
    return basis_of(quaternion(axes[0]), quaternion(axes[1]));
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
Rotation least_rotation(const Basis& from, const Basis& to) {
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
    const Rotation whole = least_rotation(basis_of(leg.from), basis_of(leg.to));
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
Axes axes_of(const Basis& start, const Basis& end, const Rotation& rotation, const std::array<double, 3>& shares) {
    const auto turned = [&](Quaternion q) { return without_dust(rotation.left * q * rotation.right); };
    const Basis now = basis_of(turned(start.first), turned(start.second));
    const auto scale = [](double a, double b, double share) { return a * std::pow(b / a, share); };
    const Quaternion row0 = now.first * scale(start.width, end.width, shares[0]);
    const Quaternion row1 = (now.second + now.first * std::lerp(start.shear, end.shear, shares[2])) *
                            scale(start.height, end.height, shares[1]);
    return {{{row0.w, row0.x, row0.y, row0.z}, {row1.w, row1.x, row1.y, row1.z}}};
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
    const Legs<Basis> bases = legs_of(legs, [](const Axes& axes) { return basis_of(axes); });
    const auto share = [&](const auto& part) { return spline_share(legs_of(bases, part), progress); };
    return axes_of(bases[1].from, bases[1].to, rotation,
                   {share([](const Basis& basis) { return std::log(basis.width); }),
                    share([](const Basis& basis) { return std::log(basis.height); }),
                    share([](const Basis& basis) { return basis.shear; })});
}

View spline_view(const Legs<View>& legs, double progress) {
    const auto& [from, to, seconds] = legs[1];
    if (progress <= 0) return from;
    if (progress >= 1) return to;
    const Legs<Camera> cameras = legs_of(legs, camera_of);
    std::vector<Leg<Camera>> zooms = zooms_of(cameras[1]);
    zooms.insert(zooms.begin(), zooms_of(cameras[0]).back());
    zooms.push_back(zooms_of(cameras[2]).front());
    double time = progress * seconds;
    const int index = time > zooms[1].seconds ? 2 : 1;
    if (index == 2) time -= zooms[1].seconds;
    const auto [center, span] =
        spline_zoom({{zooms[index - 1], zooms[index], zooms[index + 1]}}, time / zooms[index].seconds);
    const double turned = spline_share(legs_of(legs, [](const View& view) { return view.rotation; }), progress);
    return {{center.x, center.y},
            span,
            std::lerp(from.rotation, to.rotation, turned),
            spline_axes(legs_of(legs, [](const View& view) { return view.axes; }), progress)};
}

}  // namespace

View interpolate_view(const View& from, const View& to, double share) {
    if (share <= 0) return from;
    if (share >= 1) return to;
    const auto [center, span] = travel(camera_of(from), camera_of(to), share);
    return {{center.x, center.y},
            span,
            std::lerp(from.rotation, to.rotation, share),
            interpolate_axes(from.axes, to.axes, share)};
}

Scene move_toward(const Scene& from, const Scene& to, double share) {
    return moved(from, to, interpolate_view(from.subject.view, to.subject.view, share), {nullptr, share});
}

Scene move_along(const Legs<const Scene*>& legs, double progress) {
    const View view = spline_view(legs_of(legs, [](const Scene* scene) { return scene->subject.view; }), progress);
    return moved(*legs[1].from, *legs[1].to, view, {&legs, progress});
}

bool moves_without_fading(const Scene& from, const Scene& to) {
    Scene arrived = move_toward(from, to, 1);
    arrived.subject.size = to.subject.size;
    return arrived == to;
}

Axes interpolate_axes(const Axes& from, const Axes& to, double share) {
    if (share <= 0 || from == to) return from;
    if (share >= 1) return to;
    const Basis start = basis_of(from);
    const Basis end = basis_of(to);
    const Rotation whole = least_rotation(start, end);
    return axes_of(start, end, {raised(whole.left, share), raised(whole.right, share)}, {share, share, share});
}

}  // namespace buddhabrot
