#include "animation/interpolate.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <glm/geometric.hpp>
#include <glm/vec2.hpp>

#include "scene/framing.hpp"
#include "scene/settings.hpp"

namespace buddhabrot {
namespace {

// Further than this many spans, a pan would be a blur.
constexpr double kLongestPan = 8;

double geometric(double from, double to, double share) {
    if (share >= 1) return to;
    return std::clamp(from * std::pow(to / from, share), std::min(from, to), std::max(from, to));
}

// By ratios of count + 1, since a count can be 0. All counts go through the same rising function, so one that is below
// another in both keyframes stays below it on the way.
double count_between(double from, double to, double share) {
    return std::round(geometric(from + 1, to + 1, share) - 1);
}

struct Framing {
    glm::dvec2 center;
    double span;
};

Framing framing_of(const View& view) {
    return {{view.center[0], view.center[1]}, view.span};
}

Framing zoom(const Framing& from, const Framing& to, double share) {
    // Measured from the narrow end, where the digits are needed.
    if (from.span < to.span) return zoom(to, from, 1 - share);
    const double span = geometric(from.span, to.span, share);
    const double way = (1 - share) * span / from.span;
    return {{std::lerp(to.center.x, from.center.x, way), std::lerp(to.center.y, from.center.y, way)}, span};
}

// The zoom itself, or between places that are far apart, one out until both show and one in again.
std::vector<Leg<Framing>> zooms_of(const Leg<Framing>& leg) {
    const auto& [from, to, seconds] = leg;
    const double distance = std::hypot(to.center.x - from.center.x, to.center.y - from.center.y);
    if (distance <= kLongestPan * std::max(from.span, to.span)) return {leg};
    const Framing above{{std::lerp(from.center.x, to.center.x, 0.5), std::lerp(from.center.y, to.center.y, 0.5)},
                        1.5 * distance};
    const double out = std::log(above.span / from.span);
    const double turn = out / (out + std::log(above.span / to.span));
    return {{from, above, turn * seconds}, {above, to, (1 - turn) * seconds}};
}

Framing travel(const Framing& from, const Framing& to, double share) {
    const std::vector<Leg<Framing>> zooms = zooms_of({from, to});
    const double turn = zooms[0].seconds;
    return share < turn ? zoom(from, zooms[0].to, share / turn) : zoom(zooms[1].from, to, (share - turn) / (1 - turn));
}

// The velocity of the centre, in spans a second, at one end of a zoom in which the narrow end's centre slides evenly
// across the screen. At the wide end that centre is off the middle, so it must also be followed against the zoom.
glm::dvec2 pan_velocity(const Leg<Framing>& leg, bool at_end, double log_span_velocity) {
    const glm::dvec2 way = (leg.to.center - leg.from.center) / std::max(leg.from.span, leg.to.span);
    const bool is_wide_end = at_end == (leg.from.span < leg.to.span);
    return way * (1 / leg.seconds + (is_wide_end ? std::abs(log_span_velocity) : 0));
}

// The centre slides as in zoom(), and swerves near each end to the velocity that it shares with the neighbour there.
Framing spline_zoom(const Legs<Framing>& legs, double progress) {
    const Framing& from = legs[1].from;
    const Framing& to = legs[1].to;
    const Legs<double> log_spans = legs_of(legs, [](const Framing& framing) { return std::log(framing.span); });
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

View spline_view(const Legs<View>& legs, double progress) {
    const auto& [from, to, seconds] = legs[1];
    if (progress <= 0) return from;
    if (progress >= 1) return to;
    const Legs<Framing> framings = legs_of(legs, framing_of);
    std::vector<Leg<Framing>> zooms = zooms_of(framings[1]);
    zooms.insert(zooms.begin(), zooms_of(framings[0]).back());
    zooms.push_back(zooms_of(framings[2]).front());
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

}  // namespace

View interpolate_view(const View& from, const View& to, double share) {
    if (share <= 0) return from;
    if (share >= 1) return to;
    const auto [center, span] = travel(framing_of(from), framing_of(to), share);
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

}  // namespace buddhabrot
