// From a typed formula to straight-line code on real numbers.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "formula/expression.hpp"

namespace buddhabrot {

// clang-format off
enum class Opcode : std::uint8_t {
    kInput, kConstant,  // never in a Program's instructions
    kNegate, kAbs, kSqrt, kExp, kLog, kSin, kCos, kSinh,
    kAdd, kSubtract, kMultiply, kDivide, kMax,
    kAtan2,       // of (y, x), with −0 as +0
    kMulAdd,      // ab + c
    kMulSub,      // ab − c
    kNegMulAdd,   // c − ab
    kIfNegative,  // a < 0 ? b : c
};
// clang-format on

constexpr bool is_transcendental(Opcode opcode) {
    return (opcode >= Opcode::kExp && opcode <= Opcode::kSinh) || opcode == Opcode::kAtan2;
}

struct Instruction {
    Opcode opcode;
    int result;
    std::array<int, 3> operands;
};

struct MachineCode;

// Its first registers hold the inputs, and the next the constants. No instruction writes to either.
struct Program {
    int inputs = 0;
    int registers = 0;
    std::vector<double> constants;
    std::vector<Instruction> instructions;
    std::vector<int> outputs;
    // A step ends by putting its output in the place of z, and perhaps that in the place of prev.
    bool is_step = false;
    bool keeps_prev = false;
    std::array<std::shared_ptr<const MachineCode>, 2> machine_code;  // for doubles, and for floats
};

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
