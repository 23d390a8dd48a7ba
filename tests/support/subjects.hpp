// Small subjects on which samplers are compared.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "scene/spectrum.hpp"

namespace buddhabrot {

using Change = std::function<void(Subject&)>;

inline const std::map<std::string, Change>& special_cases() {
    static const std::map<std::string, Change> cases{
        {"a plain figure", [](Subject&) {}},
        {"an upright figure, folded between columns", [](Subject& s) { s.view.rotation = 90; }},
        {"a formula with a memory",
         [](Subject& s) {
             set_formula(s.fractal, "z^2 + c - 0.4prev");
             s.layers = {{60, Orbits::kAll}};
         }},
        {"a named formula from another start", [](Subject& s) { s.fractal.first = Expression("c/3 + 0.1i", false); }},
        {"a typed formula that is recognised, with folds that have no name",
         [](Subject& s) { set_formula(s.fractal, "abs(re(z^2)) - i*im(z^2) + c"); }},
        {"a named formula from a constant start",
         [](Subject& s) { s.fractal.first = Expression("0.3 + 0.1i", false); }},
        {"a typed polynomial that starts beside a fixed point that repels",
         [](Subject& s) {
             set_formula(s.fractal, "c*z*(1 - z)");
             s.fractal.first = Expression("1e-12", false);
         }},
        {"limit cycles of two limits",
         [](Subject& s) {
             s.layers = {{30, Orbits::kCycle}, {150, Orbits::kCycle}, {100}};
         }},
        {"a spectrum of steps", [](Subject& s) { s.layers = spectrum_layers(SpectrumKey::kStep, 100, 1); }},
        {"cycles by their periods",
         [](Subject& s) {
             s.layers = {{.max_iterations = 150, .orbits = Orbits::kCycle, .periods = {1, 1}},
                         {.max_iterations = 150, .orbits = Orbits::kCycle, .periods = {2, 4}}};
         }},
        {"cycles that have only just settled, at an odd limit",
         [](Subject& s) {
             s.layers = {{.max_iterations = 75, .orbits = Orbits::kCycle, .periods = {2, 2}}, {9}};
         }},
        {"a root of c, whose cut the mirror ignores",
         [](Subject& s) { s.fractal.first = Expression("c^0.3/2", false); }},
        {"a mirror line off the middle", [](Subject& s) { s.view.center[1] = 0.5; }},
        {"a mirror line that no pixel follows",
         [](Subject& s) {
             s.view = {{-0.3, 0.21}, 2.7, 33};
         }},
        {"nested layers with skips",
         [](Subject& s) {
             s.layers = {{150}, {40, {}, 0, 3}, {12, {}, 5, 3}, {150}};
         }},
        {"bounded and all orbits",
         [](Subject& s) {
             s.layers = {{90, Orbits::kBounded, 0, 31}, {50, Orbits::kAll}};
         }},
        {"signed weights",
         [](Subject& s) {
             s.layers = {{40, {}, 0, 0, Weight::kCRe}, {40, {}, 0, 0, Weight::kCIm}};
         }},
        {"a lopsided region",
         [](Subject& s) {
             s.fractal.region = Box{-1.5, -0.3, 0.6, 1.1};
         }},
        {"a radius from which orbits return", [](Subject& s) { s.fractal.escape_radius = 1.1; }},
        {"a large radius", [](Subject& s) { s.fractal.escape_radius = 6; }},
        {"a start that is not 0",
         [](Subject& s) {
             s.fractal.start = {0.2, 0.3, 0.9, 0.5};
         }},
        {"a symmetric start",
         [](Subject& s) {
             s.fractal.start = {-1, -0.5, 1, 0.5};
         }},
        {"a Julia set",
         [](Subject& s) {
             s.fractal = {kMandelbrot, 2, 2, Box{-0.8, 0.2, -0.8, 0.2}, {-1.7, -1, 1.5, 1.2}};
             s.layers = {{60, {}, 8}, {40, Orbits::kAll, 0, 0, Weight::kCRe}};
         }},
        {"a power from which orbits return", [](Subject& s) { s.fractal.power = 1.5; }},
        {"a whole power", [](Subject& s) { s.fractal.power = 5; }},
        {"a real power", [](Subject& s) { s.fractal.power = 2.7; }},
        {"a fractional power that starts on its cut",
         [](Subject& s) {
             s.fractal = {kMandelbrot, 2.5, 2, {}, {-0.9, 0, -0.5, 0}};
         }},
        {"a fractional power on the real line",
         [](Subject& s) {
             s.fractal = {kMandelbrot, 2.5, 2, Box{-1.5, 0, 1, 0}, {}};
         }},
        {"the tricorn", [](Subject& s) { s.fractal.formula = kFormulas[1]; }},
        {"the burning ship", [](Subject& s) { s.fractal.formula = kFormulas[2]; }},
        {"a tilted view",
         [](Subject& s) {
             s.view.axes = {{{0.8, 0.1, 0.6, 0}, {0, 0.5, 0.3, -0.8}}};
         }},
        {"edges only", [](Subject& s) { s.fractal = {kMandelbrot, 2, 2, {}, {}, Source::kEdges, 16}; }},
    };
    return cases;
}

inline Subject special_case(const std::string& name) {
    Subject subject{{}, {{-0.4, 0}, 3, 0}, {8, 9}, {{60}}};
    special_cases().at(name)(subject);
    return subject;
}

inline Subject random_subject(std::uint64_t seed) {
    Random random(mix(seed, 0));
    const auto pick = [&](auto... choices) { return std::array{choices...}[random.bits() % sizeof...(choices)]; };
    Subject subject;
    subject.view = {{random.uniform(-0.6, 0.2), pick(0.0, 0.3)}, random.uniform(2, 4), pick(0.0, 90.0, 200.0)};
    subject.size = {pick(7, 8), pick(6, 9)};
    subject.fractal.formula = kFormulas[pick(0, 0, 1, 2)];
    subject.fractal.power = pick(2.0, 2.0, 3.0, 2.5, 1.8);
    subject.fractal.escape_radius = pick(2.0, 1.5, 3.0);
    subject.fractal.region = pick(Box{-2, -2, 2, 2}, Box{-1.6, -1, 0.7, 1}, Box{-1, -0.2, 1, 1.3});
    subject.fractal.start = pick(Box{}, Box{}, Box{-0.3, -0.2, 0.3, 0.2}, Box{0.1, 0.2, 0.1, 0.2});
    subject.view.axes = pick(kBuddhabrotAxes, Axes{{{0.6, 0, 0.8, 0}, {0, 1.3, 0, 0}}},
                             Axes{{{0.7, 0.2, 0, 0.4}, {-0.2, 0.5, 0.1, 0.6}}});
    subject.layers.resize(pick(1, 2, 3));
    for (Layer& layer : subject.layers) {
        layer = {pick(13, 30, 50), pick(Orbits::kEscaping, Orbits::kEscaping, Orbits::kBounded, Orbits::kAll),
                 pick(0, 0, 6), pick(0, 1, 4), pick(Weight::kCount, Weight::kCount, Weight::kCRe, Weight::kCIm)};
    }
    return subject;
}

}  // namespace buddhabrot
