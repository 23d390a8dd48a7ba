#pragma once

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
    Program first;               // gives what is added to z₀, and its two tangents
    bool uses_prev = false;
    bool has_first = false;
    // It is proved that conjugating c and z₀ conjugates the orbit.
    bool is_mirror_symmetric = false;
};

// Of `parameters`, only power, a and b matter.
CompiledFormula compile_formula(const Expression& step, const Expression& first, const Variables& parameters);
// Where it can be had, for the instruction set in use. In kernels/interpreter.cpp.
void add_machine_code(CompiledFormula& formula);

}  // namespace buddhabrot
