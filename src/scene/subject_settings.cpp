#include <limits>

#include "scene/julia.hpp"
#include "scene/setting_builders.hpp"

namespace buddhabrot {
namespace {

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

}  // namespace buddhabrot
