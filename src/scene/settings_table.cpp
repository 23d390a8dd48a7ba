// Every setting of a scene, and the look that suits a subject.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <type_traits>

#include "scene/julia.hpp"
#include "scene/settings.hpp"

// The accessor of a member of Scene, in which `layer` is the layer's index.
#define BUDDHABROT_MEMBER(member) ([](auto& scene, [[maybe_unused]] int layer) -> auto& { return scene.member; })

namespace buddhabrot {
namespace {

namespace flat {

// The members of a type that is made of numbers, for pack() and unpack().
template <class T, class Visit>
void for_each_number(T& value, Visit&& visit) {
    using Plain = std::remove_const_t<T>;
    if constexpr (std::is_arithmetic_v<Plain>) {
        visit(value);
    } else if constexpr (std::is_same_v<Plain, Box>) {
        for (auto* side : {&value.re_min, &value.im_min, &value.re_max, &value.im_max}) visit(*side);
    } else if constexpr (std::is_same_v<Plain, Size>) {
        visit(value.width);
        visit(value.height);
    } else if constexpr (std::is_same_v<Plain, GradientStop>) {
        visit(value.position);
        for_each_number(value.color, visit);
    } else {
        for (auto& element : value) for_each_number(element, visit);
    }
}

template <class T>
Value pack(const T& value) {
    Numbers numbers;
    for_each_number(value, [&](double number) { numbers.push_back(number); });
    return numbers;
}

template <class T>
Value pack(const std::optional<T>& value) {
    return value ? pack(*value) : Value{};
}

template <class T>
void unpack(const Value& from, T& value) {
    const auto& numbers = std::get<Numbers>(from);
    if constexpr (std::is_same_v<T, std::vector<GradientStop>>) value.resize(numbers.size() / 4);
    if constexpr (std::is_same_v<T, Numbers>) value.resize(numbers.size());
    std::size_t next = 0;
    for_each_number(value, [&]<class Number>(Number& number) {
        number = static_cast<Number>(std::is_integral_v<Number> ? std::round(numbers.at(next)) : numbers.at(next));
        ++next;
    });
}

template <class T>
void unpack(const Value& from, std::optional<T>& value) {
    value.reset();
    if (!std::holds_alternative<Automatic>(from)) unpack(from, value.emplace());
}

template <class T>
constexpr bool kIsWhole = std::is_same_v<T, int> || std::is_same_v<T, Size> || std::is_same_v<T, std::array<int, 2>>;

template <class T>
constexpr bool kIsOptional = false;
template <class T>
constexpr bool kIsOptional<std::optional<T>> = true;

}  // namespace flat

// For a number, or anything made of numbers.
template <class Member>
Setting numeric(std::string_view key, Member member, Bounds bounds, std::string_view help, Shape shape = {}) {
    using Type = std::remove_reference_t<std::invoke_result_t<Member, Scene&, int>>;
    return {
        .key = key,
        .help = help,
        .kind = flat::kIsWhole<Type> ? ValueKind::kWhole : ValueKind::kReal,
        .bounds = bounds,
        .shape = shape,
        .optional = flat::kIsOptional<Type>,
        .get = [member](const Scene& scene, int layer) { return flat::pack(member(scene, layer)); },
        .set = [member](Scene& scene, int layer, const Value& value) { flat::unpack(value, member(scene, layer)); }};
}

Setting moving(Motion motion, Setting setting) {
    setting.motion = motion;
    return setting;
}

template <class Member>
Setting flag(std::string_view key, Member member, std::string_view help) {
    return {
        .key = key,
        .help = help,
        .kind = ValueKind::kFlag,
        .get = [member](const Scene& scene, int layer) { return Value{member(scene, layer)}; },
        .set = [member](Scene& scene, int layer, const Value& value) { member(scene, layer) = std::get<bool>(value); },
    };
}

// For an enum, whose values `names` lists in order, or a string.
template <class Member>
Setting choice(std::string_view key, Member member, const std::vector<std::string_view>& names, std::string_view help) {
    using Type = std::remove_reference_t<std::invoke_result_t<Member, Scene&, int>>;
    const auto get = [member, names](const Scene& scene, int layer) -> Value {
        if constexpr (std::is_enum_v<Type>) {
            return std::string(names.at(static_cast<std::size_t>(member(scene, layer))));
        } else {
            return member(scene, layer);
        }
    };
    const auto set = [member, names](Scene& scene, int layer, const Value& value) {
        const auto index = std::find(names.begin(), names.end(), std::get<std::string>(value)) - names.begin();
        if constexpr (std::is_enum_v<Type>) {
            member(scene, layer) = static_cast<Type>(index);
        } else {
            member(scene, layer) = names.at(index);
        }
    };
    return {.key = key, .help = help, .kind = ValueKind::kChoice, .choices = names, .get = get, .set = set};
}

// Far beyond any picture, and small enough that no product of these numbers overflows.
constexpr double kFar = 1e6;
constexpr double kFarInView = 1e12;
constexpr double kLongestSide = 262'144;

std::vector<std::string_view> formula_names() {
    std::vector<std::string_view> names;
    names.reserve(kFormulas.size());
    for (const Formula& formula : kFormulas) names.push_back(formula.name);
    return names;
}

}  // namespace

std::span<const Setting> subject_settings() {
    static const std::vector<Setting> settings{
        {.key = "fractal.formula",
         .help = "The step of an orbit: a name, or an expression in z and c. The tricorn conjugates z first, and the "
                 "burning ship takes the absolute value of both its parts.",
         .kind = ValueKind::kExpression,
         .choices = formula_names(),
         .get = [](const Scene& scene, int) { return Value{formula_text(scene.subject.fractal)}; },
         .set = [](Scene& scene, int,
                   const Value& value) { set_formula(scene.subject.fractal, std::get<std::string>(value)); }},
        {.key = "fractal.first",
         .help = "An expression in c that is added to an orbit's start. A formula that leaves 0 where it is needs one.",
         .kind = ValueKind::kExpression,
         .get = [](const Scene& scene, int) { return Value{scene.subject.fractal.first.text()}; },
         .set =
             [](Scene& scene, int, const Value& value) {
                 scene.subject.fractal.first = Expression(std::get<std::string>(value), false);
             }},
        numeric("fractal.a", BUDDHABROT_MEMBER(subject.fractal.a), {-kFar, kFar},
                "The parameter a of a typed formula: Re, Im.", {.columns = 2}),
        numeric("fractal.b", BUDDHABROT_MEMBER(subject.fractal.b), {-kFar, kFar},
                "The parameter b of a typed formula: Re, Im.", {.columns = 2}),
        numeric("fractal.power", BUDDHABROT_MEMBER(subject.fractal.power),
                {.least = 1, .most = 16, .above_least = true}, "The power of z in each step. Whole powers are faster."),
        numeric("fractal.escape_radius", BUDDHABROT_MEMBER(subject.fractal.escape_radius),
                {.least = 0, .most = kFar, .logarithmic = true, .above_least = true},
                "An orbit has escaped once it is farther than this from 0."),
        numeric("fractal.region", BUDDHABROT_MEMBER(subject.fractal.region), {-kFar, kFar},
                "The values of c that cast light: re_min, im_min, re_max, im_max. Automatic: the square around the "
                "escape circle.",
                {.columns = 4}),
        {.key = "fractal.c",
         .help =
             "In place of a region: the one c of a Julia Buddhabrot, whose start, view and layers are fitted if they "
             "are left out.",
         .bounds = {-kFar, kFar},
         .shape = {.columns = 2},
         .optional = true,
         .get =
             [](const Scene& scene, int) {
                 const Box region = scene.subject.fractal.region_of_c();
                 return is_julia(scene.subject.fractal) ? Value{Numbers{region.re_min, region.im_min}} : Value{};
             },
         .set =
             [](Scene& scene, int, const Value& value) {
                 if (const auto* c = std::get_if<Numbers>(&value))
                     scene.subject.fractal.region = Box{c->at(0), c->at(1), c->at(0), c->at(1)};
             }},
        numeric("fractal.start", BUDDHABROT_MEMBER(subject.fractal.start), {-kFar, kFar},
                "The box in which orbits start: re_min, im_min, re_max, im_max.", {.columns = 4}),
        choice("fractal.source", BUDDHABROT_MEMBER(subject.fractal.source), {"region", "edges"},
               "Where c comes from: the whole region, or only the cells on the set's boundary. Edges give a "
               "different picture, of filaments."),
        numeric("fractal.edge_grid", BUDDHABROT_MEMBER(subject.fractal.edge_grid), {2, 4096, true},
                "For edges: the cells along each side of the region."),
        numeric("fractal.edge_iterations", BUDDHABROT_MEMBER(subject.fractal.edge_iterations), {1, 10'000, true},
                "For edges: a cell is on the boundary if some, but not all, of its corners escape within this many "
                "iterations."),

        numeric("view.center", BUDDHABROT_MEMBER(subject.view.center), {-kFarInView, kFarInView},
                "The point of the view's plane in the middle of the image.", {.columns = 2}),
        numeric("view.span", BUDDHABROT_MEMBER(subject.view.span),
                {.least = 0, .most = kFarInView, .logarithmic = true, .above_least = true},
                "Plane units across the image's shorter side."),
        numeric("view.rotation", BUDDHABROT_MEMBER(subject.view.rotation),
                {std::numeric_limits<double>::lowest(), std::numeric_limits<double>::max()},
                "Degrees, clockwise. 0 puts +Re to the right; 90 seats the figure upright."),
        numeric("view.axes", BUDDHABROT_MEMBER(subject.view.axes), {-kFar, kFar},
                "The view's plane: two independent rows over (Re z, Im z, Re c, Im c). Rows of unequal length change "
                "its aspect.",
                {.columns = 4, .least_rows = 2, .most_rows = 2}),

        moving(Motion::kNone, numeric("image.size", BUDDHABROT_MEMBER(subject.size), {1, kLongestSide},
                                      "Width and height in pixels.", {.columns = 2})),
        flag("image.fills_window", BUDDHABROT_MEMBER(fills_window),
             "The size was only that of a window, so the viewer does not keep its shape."),

        numeric("layer.max_iterations", BUDDHABROT_MEMBER(subject.layers.at(layer).max_iterations),
                {1, kMaxIterations, true}, "The limit: an orbit that has not escaped by then counts as bounded."),
        choice("layer.orbits", BUDDHABROT_MEMBER(subject.layers.at(layer).orbits),
               {"escaping", "bounded", "all", "cycle"},
               "The orbits to plot. Escaping ones give the Buddhabrot, and bounded ones the Anti-Buddhabrot. A cycle "
               "is only where a bounded orbit ends up, once."),
        numeric("layer.min_iterations", BUDDHABROT_MEMBER(subject.layers.at(layer).min_iterations),
                {0, kMaxIterations, true}, "Leaves out orbits that escape sooner than this."),
        numeric("layer.skip", BUDDHABROT_MEMBER(subject.layers.at(layer).skip), {0, kMaxIterations, true},
                "Leaves out this many points at the start of each orbit."),
        numeric("layer.last_step", BUDDHABROT_MEMBER(subject.layers.at(layer).last_step), {1, kMaxIterations, true},
                "Leaves out the points after this one. Unlike the limit, it has no say in which orbits are taken."),
        choice("layer.weight", BUDDHABROT_MEMBER(subject.layers.at(layer).weight), {"count", "c_re", "c_im"},
               "What each point adds: 1, or a part of its orbit's c, for colouring by origin."),
        moving(Motion::kNone,
               numeric("layer.periods", BUDDHABROT_MEMBER(subject.layers.at(layer).periods), {1, kMaxIterations, true},
                       "For cycles: the least and the most period to plot.", {.columns = 2})),
    };
    return settings;
}

std::span<const Setting> look_settings() {
    static const std::vector<Setting> settings{
        choice("look.coloring", BUDDHABROT_MEMBER(look.coloring), {"colormap", "mix", "origin", "spectrum"},
               "The layers together through a colormap, each in its own colour, coloured by where c lies, or as bands "
               "along the colormap."),
        choice("look.curve", BUDDHABROT_MEMBER(look.curve),
               {"linear", "power", "log", "log-squared", "asinh", "equalize"}, "How density becomes brightness."),
        numeric("look.exponent", BUDDHABROT_MEMBER(look.exponent), {0.05, 4, true},
                "Of the power curve: 0.5 is the square root."),
        numeric("look.compression", BUDDHABROT_MEMBER(look.compression), {0.1, 1e6, true},
                "How strongly the log and asinh curves lift faint light."),
        numeric("look.gamma", BUDDHABROT_MEMBER(look.gamma), {0.2, 5, true}, "Above 1 lifts the middle tones."),
        numeric("look.exposure", BUDDHABROT_MEMBER(look.exposure), {-10, 10}, "Brightness, in stops."),
        numeric("look.black_point", BUDDHABROT_MEMBER(look.black_point), {-1, 1},
                "The share of each layer's range that is black."),
        moving(Motion::kEven, numeric("look.white_point", BUDDHABROT_MEMBER(look.white_point), {0.001, 16, true},
                                      "The share of each layer's range at which it is white.")),
        numeric("look.roll_off", BUDDHABROT_MEMBER(look.roll_off), {0, 1},
                "The share of the tones that highlights are eased into; 0 clips them."),
        numeric("look.saturation", BUDDHABROT_MEMBER(look.saturation), {0, 3}, "0 is gray; 1 leaves colours alone."),
        numeric("look.denoise", BUDDHABROT_MEMBER(look.denoise), {0, 2},
                "Removes grain: 0 not at all, 1 to come closest to the finished picture, 2 smoother still."),
        numeric("look.stretch", BUDDHABROT_MEMBER(look.stretch), {0, 1},
                "How far automatic levels bring out faint structure in haze."),
        numeric("look.glow", BUDDHABROT_MEMBER(look.glow), {0, 4}, "How much light the highlights spread around them."),
        numeric("look.glow_radius", BUDDHABROT_MEMBER(look.glow_radius), {0.01, 0.5, true},
                "How far the glow reaches, as a share of the picture's shorter side."),
        choice("look.filter", BUDDHABROT_MEMBER(look.filter), {"box", "tent", "smooth"},
               "Box leaves pixels as they are, tent blends each with its neighbours, and smooth takes the stair-steps "
               "out of bright edges."),
        choice("look.colormap", BUDDHABROT_MEMBER(look.colormap), {kColormapNames.begin(), kColormapNames.end()},
               "The colours from dark to bright."),
        flag("look.reversed", BUDDHABROT_MEMBER(look.reversed), "Runs the colormap backwards."),
        numeric("look.gradient", BUDDHABROT_MEMBER(look.gradient), {0, 1},
                "The stops of the colormap \"gradient\", each a position and a colour.",
                {.columns = 4, .least_rows = 1, .most_rows = kMostGradientStops, .ends_in_color = true}),
        flag("look.boundary", BUDDHABROT_MEMBER(look.boundary), "Draws the set's boundary in red."),
        numeric("look.background", BUDDHABROT_MEMBER(look.background), {0, 1},
                "Shows where there is no light. Dark layers on white are ink on paper.",
                {.columns = 3, .ends_in_color = true}),
        flag("look.transparent", BUDDHABROT_MEMBER(look.transparent),
             "Saved PNG, TIFF and EXR pictures are transparent in place of the background."),

        numeric("layer.color", BUDDHABROT_MEMBER(look.layers.at(layer).color), {0, 1},
                "The layer's colour in a mix, in sRGB.", {.columns = 3, .ends_in_color = true}),
        moving(Motion::kEven, numeric("layer.gain", BUDDHABROT_MEMBER(look.layers.at(layer).gain), {0, 100, true},
                                      "Scales the layer's light.")),
        numeric("layer.gamma", BUDDHABROT_MEMBER(look.layers.at(layer).gamma), {0.2, 5, true},
                "Above 1 lifts the middle tones of this layer alone."),
        flag("layer.visible", BUDDHABROT_MEMBER(look.layers.at(layer).visible),
             "A hidden layer is still sampled, so it can be shown again at once."),
        numeric("layer.levels", BUDDHABROT_MEMBER(look.layers.at(layer).levels), {-1e39, 1e39},
                "The densities at the two ends of the layer's range. Automatic: measured from the picture.",
                {.columns = 2}),
        numeric("layer.quantiles", BUDDHABROT_MEMBER(look.layers.at(layer).quantiles), {-1e39, 1e39},
                "What equalize goes by: evenly spaced quantiles of the lit picture, as shares of the range.",
                {.least_rows = 2, .most_rows = 1025}),
    };
    return settings;
}

Look plain_look(const Subject& subject) {
    const std::vector<Layer>& layers = subject.layers;
    const auto has = [&](Weight weight) { return std::ranges::count(layers, weight, &Layer::weight) > 0; };
    Look look;
    if (has(Weight::kCRe) && has(Weight::kCIm)) {
        look.coloring = Coloring::kOrigin;
    } else if (layers.size() > 1) {
        look.coloring = Coloring::kMix;
    }

    // Escaping orbits make a glow that needs all the contrast it can get. Bounded ones pile up on their cycles.
    const auto escaping = std::ranges::count(layers, Orbits::kEscaping, &Layer::orbits);
    if (escaping == 0) {
        look.curve = Curve::kLog;
        look.compression = 200;
        look.exposure = -0.5;
    } else {
        look.curve = Curve::kLinear;
        look.gamma = escaping == std::ssize(layers) && look.coloring != Coloring::kOrigin ? 0.85 : 1.15;
    }

    std::array<unsigned, kMaxLayers> colors{0xff4010, 0x50b870, 0x1048f0, 0x909090,
                                            0xb040c0, 0xc0a020, 0x20a0b0, 0xc05070};
    if (layers.size() <= 2) std::ranges::copy(std::array{0xff9030U, 0x2080ffU, colors[1]}, colors.begin());
    for (int layer = 0; layer < kMaxLayers; ++layer) look.layers[layer].color = hex_color(colors[layer]);
    return look;
}

Look default_look(const Subject& subject) {
    Look look = plain_look(subject);
    if (!is_julia(subject.fractal)) return look;
    // Orbits crowd around those of the critical points, so the usual curves would leave the rest black.
    look.curve = Curve::kEqualize;
    look.compression = Look{}.compression;
    look.exposure = 0;
    look.gamma = look.coloring == Coloring::kMix ? 0.85 : 0.4;
    if (look.coloring != Coloring::kMix) return look;
    look.saturation = 1.15;
    // Set by looking at contact sheets of random values of c near the boundary.
    const auto band = [](unsigned rgb, double gamma) { return LayerLook{hex_color(rgb), 1, gamma, true, {}, {}}; };
    std::ranges::copy(std::array{band(0x1448d0, 0.25), band(0xb01c44, 0.85), band(0xffac28, 1.5), band(0x70e0ff, 0.55)},
                      look.layers.begin());
    if (are_julia_bands(subject.layers)) return look;
    // These all light the same places, so each is kept to a smaller and brighter part than the one before.
    for (int layer = 0; layer < kMaxLayers; ++layer) look.layers[layer].gamma = std::max(0.7 / (1 + layer), 0.2);
    return look;
}

}  // namespace buddhabrot
