#include "scene/orbit.hpp"

#include "base/text.hpp"

namespace buddhabrot {

namespace {

Variables parameters_of(const Fractal& fractal) {
    return {.power = fractal.power, .a = {fractal.a[0], fractal.a[1]}, .b = {fractal.b[0], fractal.b[1]}};
}

}  // namespace

Orbit::Orbit(const Fractal& fractal, Complex start, Complex c) : fractal_(&fractal), at_(parameters_of(fractal)) {
    at_.c = c;
    at_.z = fractal.first.is_zero() ? start : start + fractal.first(at_);
}

Complex Orbit::step() {
    const Complex next = fractal_->formula.expression.empty() ? fractal_->typed(at_)
                                                              : next_point(fractal_->formula, at_.power, at_.z, at_.c);
    at_.prev = at_.z;
    return at_.z = next;
}

Fractal simplified(const Fractal& fractal) {
    if (!fractal.is_typed() || fractal.first.uses(Operation::kC)) return fractal;
    const Complex first = fractal.first(parameters_of(fractal));
    const std::optional<PowerMap> map = fractal.formula == kTypedFormula
                                            ? recognize(fractal.typed, parameters_of(fractal))
                                            : PowerMap{fractal.formula, fractal.power};
    if (!map || !(std::abs(first) <= fractal.escape_radius)) return fractal;
    Fractal simple = fractal;
    simple.formula = map->formula;
    simple.power = map->power;
    simple.typed = simple.first = {};
    const Box& start = fractal.start;
    simple.start = {start.re_min + first.real(), start.im_min + first.imag(), start.re_max + first.real(),
                    start.im_max + first.imag()};
    return simple;
}

CompiledFormula compile_formula(const Fractal& fractal) {
    return compile_formula(fractal.formula == kTypedFormula ? fractal.typed : Expression(fractal.formula.expression),
                           fractal.first, parameters_of(fractal));
}

std::string formula_text(const Fractal& fractal) {
    return fractal.formula == kTypedFormula ? fractal.typed.text() : std::string(fractal.formula.name);
}

void set_formula(Fractal& fractal, std::string_view text) {
    const auto named = std::ranges::find(kFormulas, lower_case(trimmed(text)), &Formula::name);
    fractal.typed = named == kFormulas.end() ? Expression(text) : Expression();
    fractal.formula = named == kFormulas.end() ? kTypedFormula : *named;
}

int escape_time(const Fractal& fractal, Complex start, Complex c, int limit) {
    const double squared_radius = fractal.escape_radius * fractal.escape_radius;
    Orbit orbit(fractal, start, c);
    for (int n = 1; n <= limit; ++n) {
        if (!(squared_length(orbit.step()) <= squared_radius)) return n;
    }
    return limit + 1;
}

int highest_limit(std::span<const Layer> layers) {
    int limit = 1;
    for (const Layer& layer : layers) limit = std::max(limit, layer.max_iterations);
    return limit;
}

bool has_cycle_layer(std::span<const Layer> layers) {
    return std::ranges::count(layers, Orbits::kCycle, &Layer::orbits) > 0;
}

bool has_known_interior(const Fractal& fractal) {
    return fractal.is_quadratic() && fractal.start == Box{} && fractal.escape_radius >= 2;
}

}  // namespace buddhabrot
