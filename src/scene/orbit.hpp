// What a subject says about one orbit, in plain scalar code.
#pragma once

#include <algorithm>
#include <limits>
#include <span>

#include "formula/compiler.hpp"
#include "formula/step.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// An orbit, a step at a time. The fractal must outlive it.
class Orbit {
public:
    // `start` is the part of z₀ that comes from the fractal's box.
    Orbit(const Fractal& fractal, Complex start, Complex c);

    Complex z() const { return at_.z; }
    Complex c() const { return at_.c; }
    // Returns the new z.
    Complex step();

private:
    const Fractal* fractal_;
    Variables at_;
};

// The same orbits, said without expressions where those are proved to equal a step of formula/step.hpp and a
// constant start. It is for computing with, not for storing.
Fractal simplified(const Fractal& fractal);
CompiledFormula compile_formula(const Fractal& fractal);
// A name, or an expression.
std::string formula_text(const Fractal& fractal);
// Throws an ExpressionError, and changes nothing, if it is neither.
void set_formula(Fractal& fractal, std::string_view text);

// A cycle is an orbit's last p points, for the least p at which they come this close to repeating.
inline constexpr double kCycleCloseness = 1e-9;

// The first n ≥ 1 with |zₙ| above the escape radius, or limit + 1 if there is none up to `limit`.
int escape_time(const Fractal& fractal, Complex start, Complex c, int limit);

inline bool takes_escaping(const Layer& layer) {
    return layer.orbits == Orbits::kEscaping || layer.orbits == Orbits::kAll;
}

// Which layer plots which point is decided here alone: zₙ is plotted if times_taken() contains the orbit's escape time
// and steps_plotted() contains n.
struct EscapeTimes {
    int least = 0;
    unsigned count = 0;
    int all_above = std::numeric_limits<int>::max();  // any time above a layer's limit stands for never

    // Without a branch, since neighbouring orbits differ unpredictably.
    bool contains(int time) const {
        return (static_cast<int>(static_cast<unsigned>(time - least) < count) | static_cast<int>(time > all_above)) !=
               0;
    }
};

// The steps n with after < n ≤ last.
struct Steps {
    int after = 0;
    int last = 0;

    bool is_empty() const { return after >= last; }
    bool contains(int step) const { return step > after && step <= last; }
    Steps within(Steps other) const { return {std::max(after, other.after), std::min(last, other.last)}; }
};

inline EscapeTimes times_taken(const Layer& layer) {
    EscapeTimes times{layer.min_iterations};
    if (takes_escaping(layer)) times.count = std::max(0, layer.max_iterations - layer.min_iterations + 1);
    if (layer.orbits != Orbits::kEscaping) times.all_above = layer.max_iterations;
    return times;
}

inline bool takes(const Layer& layer, int escape_time) {
    return times_taken(layer).contains(escape_time);
}

inline int last_plotted(const Layer& layer) {
    return layer.orbits == Orbits::kCycle ? layer.max_iterations : std::min(layer.max_iterations, layer.last_step);
}

// Of these, a layer of cycles plots only the last period.
inline Steps steps_plotted(const Layer& layer) {
    return {layer.skip, last_plotted(layer)};
}

// Whether all that `inner` plots of escaping orbits, `outer` plots too.
inline bool includes(const Layer& outer, const Layer& inner) {
    return outer.orbits == Orbits::kEscaping && inner.orbits == Orbits::kEscaping && outer.weight == inner.weight &&
           outer.skip <= inner.skip && outer.last_step >= inner.last_step &&
           outer.min_iterations <= inner.min_iterations && outer.max_iterations >= inner.max_iterations;
}

// A plotted point weighs constant + re · Re c + im · Im c.
struct WeightTerms {
    double constant = 0;
    double re = 0;
    double im = 0;
};

constexpr WeightTerms terms_of(Weight weight) {
    switch (weight) {
        case Weight::kCount:
            return {.constant = 1};
        case Weight::kCRe:
            return {.re = 1};
        case Weight::kCIm:
            return {.im = 1};
    }
    return {};
}

inline double weight_of(Weight weight, Complex c) {
    const WeightTerms terms = terms_of(weight);
    return terms.constant + terms.re * c.real() + terms.im * c.imag();
}

// The greatest magnitude of a weight over a box of c.
inline double greatest_weight(Weight weight, const Box& box) {
    double greatest = 0;
    for (const double re : {box.re_min, box.re_max}) {
        for (const double im : {box.im_min, box.im_max})
            greatest = std::max(greatest, std::abs(weight_of(weight, {re, im})));
    }
    return greatest;
}

// What the density integrates over: a box's area, a line's length, or 1 for a point.
inline double measure_of(const Box& box) {
    return (box.width() > 0 ? box.width() : 1) * (box.height() > 0 ? box.height() : 1);
}

int highest_limit(std::span<const Layer> layers);
bool has_cycle_layer(std::span<const Layer> layers);

// Whether every c in the Mandelbrot set's main cardioid and largest bulb has a bounded orbit.
bool has_known_interior(const Fractal& fractal);

inline Complex middle_of(const Box& box) {
    return {(box.re_min + box.re_max) / 2, (box.im_min + box.im_max) / 2};
}

inline Box box_around(Complex middle, Complex half) {
    return {middle.real() - half.real(), middle.imag() - half.imag(), middle.real() + half.real(),
            middle.imag() + half.imag()};
}

// It has a side of negative length if they do not meet.
inline Box intersection(const Box& a, const Box& b) {
    return {std::max(a.re_min, b.re_min), std::max(a.im_min, b.im_min), std::min(a.re_max, b.re_max),
            std::min(a.im_max, b.im_max)};
}

}  // namespace buddhabrot
