#include "animation/interpolate.hpp"

#include <algorithm>
#include <cmath>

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

template <std::size_t kLength>
std::array<double, kLength> lerp(std::array<double, kLength> from, const std::array<double, kLength>& to,
                                 double share) {
    for (std::size_t index = 0; index < kLength; ++index) from[index] = std::lerp(from[index], to[index], share);
    return from;
}

struct Framing {
    std::array<double, 2> center;
    double span;
};

Framing zoom(const Framing& from, const Framing& to, double share) {
    // Measured from the narrow end, where the digits are needed.
    if (from.span < to.span) return zoom(to, from, 1 - share);
    const double span = geometric(from.span, to.span, share);
    return {lerp(to.center, from.center, (1 - share) * span / from.span), span};
}

Framing travel(const Framing& from, const Framing& to, double share) {
    const double distance = std::hypot(to.center[0] - from.center[0], to.center[1] - from.center[1]);
    if (distance <= kLongestPan * std::max(from.span, to.span)) return zoom(from, to, share);
    const Framing above{lerp(from.center, to.center, 0.5), 1.5 * distance};
    const double out = std::log(above.span / from.span);
    const double turn = out / (out + std::log(above.span / to.span));
    return share < turn ? zoom(from, above, share / turn) : zoom(above, to, (share - turn) / (1 - turn));
}

// A line and an area have different measures, so no region lies between them.
bool same_measure(const Box& a, const Box& b) {
    return (a.width() == 0) == (b.width() == 0) && (a.height() == 0) == (b.height() == 0);
}

double number_between(const Setting& setting, double from, double to, double share) {
    if (setting.motion == Motion::kEven || !setting.bounds.logarithmic) return std::lerp(from, to, share);
    if (setting.kind == ValueKind::kWhole) return count_between(from, to, share);
    // No ratio leads away from 0.
    return from > 0 && to > 0 ? geometric(from, to, share) : std::lerp(from, to, share);
}

// Leaves the setting alone if no values lie between its two, as for a choice, or gradients of different lengths.
void move_setting(const Slot& slot, Scene& scene, const Scene& to, double share) {
    const Setting& setting = *slot.setting;
    if (setting.motion == Motion::kNone || (setting.kind != ValueKind::kReal && setting.kind != ValueKind::kWhole))
        return;
    Value value = slot.get(scene);
    const Value target = slot.get(to);
    auto* const numbers = std::get_if<Numbers>(&value);
    const auto* const target_numbers = std::get_if<Numbers>(&target);
    if (numbers == nullptr || target_numbers == nullptr || numbers->size() != target_numbers->size()) return;
    std::ranges::transform(*numbers, *target_numbers, numbers->begin(),
                           [&](double start, double end) { return number_between(setting, start, end, share); });
    slot.set(scene, value);
}

// Each as its declaration says. Layers that take different orbits have no limits in common.
void move_settings(Scene& scene, const Scene& to, double share) {
    const std::vector<Layer>& layers = scene.subject.layers;
    const auto shared_layers = static_cast<int>(std::min(layers.size(), to.subject.layers.size()));
    for (const Setting& setting : subject_settings()) {
        for (int layer = 0; layer < (setting.per_layer() ? shared_layers : 1); ++layer) {
            if (!setting.per_layer() || layers[layer].orbits == to.subject.layers[layer].orbits)
                move_setting({&setting, layer}, scene, to, share);
        }
    }
    for (const Setting& setting : look_settings()) {
        for (int layer = 0; layer < (setting.per_layer() ? kMaxLayers : 1); ++layer)
            move_setting({&setting, layer}, scene, to, share);
    }
}

// An automatic region moves as the square that it stands for.
std::optional<Box> region_between(const Fractal& from, const Fractal& to, double share) {
    const Box start = from.region_of_c();
    const Box end = to.region_of_c();
    if ((!from.region && !to.region) || !same_measure(start, end)) return from.region;
    if (share >= 1) return to.region;
    return Box{std::lerp(start.re_min, end.re_min, share), std::lerp(start.im_min, end.im_min, share),
               std::lerp(start.re_max, end.re_max, share), std::lerp(start.im_max, end.im_max, share)};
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

}  // namespace

View interpolate_view(const View& from, const View& to, double share) {
    if (share <= 0) return from;
    if (share >= 1) return to;
    const Framing framing = travel({from.center, from.span}, {to.center, to.span}, share);
    return {framing.center, framing.span, std::lerp(from.rotation, to.rotation, share),
            interpolate_axes(from.axes, to.axes, share)};
}

Scene move_toward(const Scene& from, const Scene& to, double share) {
    Scene scene = from;
    move_settings(scene, to, share);
    // The numbers of these three have to move together.
    Subject& subject = scene.subject;
    subject.view = interpolate_view(from.subject.view, to.subject.view, share);
    subject.fractal.region = has_nearby_light(from.subject) && has_nearby_light(to.subject)
                                 ? nearby_region(subject.view)
                                 : region_between(from.subject.fractal, to.subject.fractal, share);
    for (int layer = 0; layer < kMaxLayers; ++layer)
        move_levels_by_ratio(scene.look.layers[layer], from.look.layers[layer], to.look.layers[layer], share);
    return scene;
}

bool moves_without_fading(const Scene& from, const Scene& to) {
    Scene arrived = move_toward(from, to, 1);
    arrived.subject.size = to.subject.size;
    return arrived == to;
}

}  // namespace buddhabrot
