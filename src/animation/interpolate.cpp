#include "animation/interpolate.hpp"

#include <algorithm>
#include <cmath>

#include "scene/framing.hpp"

namespace buddhabrot {
namespace {

// Further than this many spans, a pan would be a blur.
constexpr double kLongestPan = 8;

double geometric(double from, double to, double share) {
    if (share >= 1) return to;
    return std::clamp(from * std::pow(to / from, share), std::min(from, to), std::max(from, to));
}

// One rising map for all of a layer's counts, so that their order holds on the way.
int count_between(int from, int to, double share) {
    return static_cast<int>(std::lround(geometric(from + 1.0, to + 1.0, share) - 1));
}

template <std::size_t kLength>
std::array<double, kLength> lerp(std::array<double, kLength> from, const std::array<double, kLength>& to,
                                 double share) {
    for (std::size_t index = 0; index < kLength; ++index) from[index] = std::lerp(from[index], to[index], share);
    return from;
}

Box lerp(const Box& from, const Box& to, double share) {
    return {std::lerp(from.re_min, to.re_min, share), std::lerp(from.im_min, to.im_min, share),
            std::lerp(from.re_max, to.re_max, share), std::lerp(from.im_max, to.im_max, share)};
}

struct Spot {
    std::array<double, 2> center;
    double span;
};

Spot zoom(const Spot& from, const Spot& to, double share) {
    // Measured from the narrow end, where the digits are needed.
    if (from.span < to.span) return zoom(to, from, 1 - share);
    const double span = geometric(from.span, to.span, share);
    return {lerp(to.center, from.center, (1 - share) * span / from.span), span};
}

Spot travel(const Spot& from, const Spot& to, double share) {
    const double distance = std::hypot(to.center[0] - from.center[0], to.center[1] - from.center[1]);
    if (distance <= kLongestPan * std::max(from.span, to.span)) return zoom(from, to, share);
    const Spot above{lerp(from.center, to.center, 0.5), 1.5 * distance};
    const double out = std::log(above.span / from.span);
    const double turn = out / (out + std::log(above.span / to.span));
    return share < turn ? zoom(from, above, share / turn) : zoom(above, to, (share - turn) / (1 - turn));
}

// A line and an area have different measures, so no region lies between them.
bool same_measure(const Box& a, const Box& b) {
    return (a.width() == 0) == (b.width() == 0) && (a.height() == 0) == (b.height() == 0);
}

void move_fractal(Fractal& fractal, const Fractal& to, double share) {
    if ((fractal.region || to.region) && same_measure(fractal.region_of_c(), to.region_of_c())) {
        fractal.region = share >= 1 ? to.region : lerp(fractal.region_of_c(), to.region_of_c(), share);
    }
    fractal.a = lerp(fractal.a, to.a, share);
    fractal.b = lerp(fractal.b, to.b, share);
    fractal.power = std::lerp(fractal.power, to.power, share);
    fractal.escape_radius = geometric(fractal.escape_radius, to.escape_radius, share);
    fractal.start = lerp(fractal.start, to.start, share);
    fractal.edge_grid = count_between(fractal.edge_grid, to.edge_grid, share);
    fractal.edge_iterations = count_between(fractal.edge_iterations, to.edge_iterations, share);
}

void move_layer(Layer& layer, const Layer& to, double share) {
    if (layer.orbits != to.orbits) return;
    layer.max_iterations = count_between(layer.max_iterations, to.max_iterations, share);
    layer.min_iterations = count_between(layer.min_iterations, to.min_iterations, share);
    layer.last_step = count_between(layer.last_step, to.last_step, share);
    layer.skip = count_between(layer.skip, to.skip, share);
}

void move_layer_look(LayerLook& look, const LayerLook& to, double share) {
    look.color = lerp(look.color, to.color, share);
    look.gamma = geometric(look.gamma, to.gamma, share);
    look.gain = std::lerp(look.gain, to.gain, share);
    if (!look.levels || !to.levels) return;
    // Black keeps its share of white, which can move by orders of magnitude.
    const auto [black, white] = *look.levels;
    const auto [to_black, to_white] = *to.levels;
    if (share > 0 && share < 1 && white > 0 && to_white > 0 && look.levels != to.levels) {
        const double now = geometric(white, to_white, share);
        look.levels = {now * std::lerp(black / white, to_black / to_white, share), now};
    } else {
        look.levels = lerp(*look.levels, *to.levels, share);
    }
}

void move_look(Look& look, const Look& to, double share) {
    for (double Look::*number : {&Look::exposure, &Look::black_point, &Look::white_point, &Look::roll_off,
                                 &Look::saturation, &Look::denoise, &Look::stretch}) {
        look.*number = std::lerp(look.*number, to.*number, share);
    }
    for (double Look::*number : {&Look::exponent, &Look::compression, &Look::gamma}) {
        look.*number = geometric(look.*number, to.*number, share);
    }
    for (int layer = 0; layer < kMaxLayers; ++layer) move_layer_look(look.layers[layer], to.layers[layer], share);
    look.background = lerp(look.background, to.background, share);
    if (look.gradient.size() != to.gradient.size()) return;
    for (std::size_t index = 0; index < look.gradient.size(); ++index) {
        GradientStop& stop = look.gradient[index];
        stop = {std::lerp(stop.position, to.gradient[index].position, share),
                lerp(stop.color, to.gradient[index].color, share)};
    }
}

}  // namespace

View interpolate_view(const View& from, const View& to, double share) {
    if (share <= 0) return from;
    if (share >= 1) return to;
    const Spot place = travel({from.center, from.span}, {to.center, to.span}, share);
    return {place.center, place.span, std::lerp(from.rotation, to.rotation, share),
            interpolate_axes(from.axes, to.axes, share)};
}

Scene move_toward(const Scene& from, const Scene& to, double share) {
    Scene scene = from;
    Subject& subject = scene.subject;
    subject.view = interpolate_view(subject.view, to.subject.view, share);
    move_fractal(subject.fractal, to.subject.fractal, share);
    if (has_nearby_light(from.subject) && has_nearby_light(to.subject))
        subject.fractal.region = nearby_region(subject.view);
    for (std::size_t layer = 0; layer < std::min(subject.layers.size(), to.subject.layers.size()); ++layer) {
        move_layer(subject.layers[layer], to.subject.layers[layer], share);
    }
    move_look(scene.look, to.look, share);
    return scene;
}

bool moves_without_fading(const Scene& from, const Scene& to) {
    Scene arrived = move_toward(from, to, 1);
    arrived.subject.size = to.subject.size;
    return arrived == to;
}

}  // namespace buddhabrot
