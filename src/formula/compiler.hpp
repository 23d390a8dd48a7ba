#pragma once

#include <optional>

#include "formula/expression.hpp"
#include "formula/real_code.hpp"

namespace buddhabrot {

// A typed formula with its parameters filled in. Each value is two reals, Re and then Im. A tangent is a value's
// derivative by Re c or by Im c.
struct CompiledFormula {
    // The programs' inputs. kDrive multiplies the tangents of c in a step: 1, or 0 for derivatives by an earlier z.
    enum Input { kZ = 0, kPrev = 2, kC = 4, kTangentsOfZ = 6, kTangentsOfPrev = 10, kDrive = 14, kInputs = 16 };

    Program step;                // gives the next z
    Program step_with_tangents;  // and its two tangents
    Program first;               // gives what is added to z₀
    Program first_with_tangents;
    bool uses_prev = false;
    bool has_first = false;
    // It is proved that conjugating c and z₀ conjugates the orbit, unless c is real.
    bool is_mirror_symmetric = false;
};

// Of `parameters`, only power, a and b matter.
CompiledFormula compile_formula(const Expression& step, const Expression& first, const Variables& parameters);
// Where it can be had, for the instruction set in use. This and the rest are in kernels/interpreter.cpp.
void add_machine_code(CompiledFormula& formula);

struct EscapeTest {
    Complex start;  // z₀, before the formula's `first` is added
    double radius;
    int limit;
    std::optional<Complex> julia_c{};  // if it is set, the values are starts, and not values of c
    bool in_floats = false;
    std::span<Complex> last_points{};  // if it is given, gets the point at the limit of each orbit that lasts
};

// For each c, the first n ≥ 1 with |zₙ| above the radius, or limit + 1. It is quickest if c varies smoothly.
std::vector<int> escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values);

}  // namespace buddhabrot
