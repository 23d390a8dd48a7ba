// The instructions of a typed formula. The functions hold only over a range, so these add what lies beyond it.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formula/kernels/interpreter.cpp"
#include <hwy/foreach_target.h>

#include "formula/escape_times.hpp"
#include "formula/kernels/functions-inl.hpp"
#include "formula/kernels/interpreter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

HWY_INLINE Real exp_of(Real x) {
    const Real beyond = hn::IfThenZeroElse(hn::Lt(x, all(0)), hn::Mul(x, all(HUGE_VAL)));
    return hn::IfThenElse(hn::Lt(hn::Abs(x), all(Functions::kLargestExponent)), Functions::exp(x), beyond);
}

HWY_INLINE Real sinh_of(Real x) {
    return hn::IfThenElse(hn::Lt(hn::Abs(x), all(Functions::kLargestExponent)), Functions::sinh(x),
                          hn::Mul(x, all(HUGE_VAL)));
}

// For a squared length.
HWY_INLINE Real log_of(Real x) {
    const Real beyond = hn::IfThenElse(hn::Eq(x, all(0)), all(-HUGE_VAL), x);
    return hn::IfThenElse(hn::And(hn::Gt(x, all(0)), hn::Lt(x, all(HUGE_VAL))), Functions::log(x), beyond);
}

// An angle that has no digits left becomes 0, and one that is not finite NaN.
HWY_INLINE Functions::Angle angle_of(Real x) {
    Functions::Angle angle(x);
    angle.rest = hn::IfThenElse(hn::Lt(hn::Abs(x), all(0x1p44)), angle.rest, hn::Sub(x, x));
    return angle;
}

template <int kCount>
void interpret(std::span<const Instruction> instructions, double* const* homes) {
    for (const Instruction& instruction : instructions) {
        double* const result = homes[instruction.result];
        const double* const first = homes[instruction.operands[0]];
        const double* const second = homes[instruction.operands[1]];
        const double* const third = homes[instruction.operands[2]];
// NOLINTNEXTLINE(bugprone-macro-parentheses): a whole case
#define BUDDHABROT_CASE(opcode, value)                                     \
    case Opcode::opcode:                                                   \
        for (int at = 0; at < 2 * kCount * kLanes; at += 2 * kLanes) {     \
            [[maybe_unused]] const Real a = hn::Load(kReals, first + at);  \
            [[maybe_unused]] const Real b = hn::Load(kReals, second + at); \
            [[maybe_unused]] const Real c = hn::Load(kReals, third + at);  \
            hn::Store(value, kReals, result + at);                         \
        }                                                                  \
        break
        switch (instruction.opcode) {
            BUDDHABROT_CASE(kNegate, hn::Neg(a));
            BUDDHABROT_CASE(kAbs, hn::Abs(a));
            BUDDHABROT_CASE(kSqrt, hn::Sqrt(a));
            BUDDHABROT_CASE(kExp, exp_of(a));
            BUDDHABROT_CASE(kLog, log_of(a));
            BUDDHABROT_CASE(kSin, angle_of(a).sin());
            BUDDHABROT_CASE(kCos, angle_of(a).cos());
            BUDDHABROT_CASE(kSinh, sinh_of(a));
            BUDDHABROT_CASE(kAdd, hn::Add(a, b));
            BUDDHABROT_CASE(kSubtract, hn::Sub(a, b));
            BUDDHABROT_CASE(kMultiply, hn::Mul(a, b));
            BUDDHABROT_CASE(kDivide, hn::Div(a, b));
            BUDDHABROT_CASE(kMax, hn::Max(a, b));
            BUDDHABROT_CASE(kAtan2, Functions::atan2(a, b));
            BUDDHABROT_CASE(kMulAdd, hn::MulAdd(a, b, c));
            BUDDHABROT_CASE(kMulSub, hn::MulSub(a, b, c));
            BUDDHABROT_CASE(kNegMulAdd, hn::NegMulAdd(a, b, c));
            BUDDHABROT_CASE(kIfNegative, hn::IfThenElse(hn::Ge(a, all(0)), c, b));
            case Opcode::kInput:
            case Opcode::kConstant:
                break;
        }
#undef BUDDHABROT_CASE
    }
}

template <int kCount>
void run(const Program& program, const MachineCode* code, double* const* homes, double* own) {
    const std::span instructions = program.instructions;
    if (code != nullptr) {
        std::size_t done = 0;
        for (const MachineCode::Block& block : code->blocks) {
            interpret<kCount>(instructions.subspan(done, block.begin - done), homes);
            block.entries[kCount - 1](homes[CompiledFormula::kZ], homes[CompiledFormula::kPrev],
                                      homes[CompiledFormula::kC], own);
            done = block.end;
        }
        return;
    }
    interpret<kCount>(instructions, homes);
    if (!program.is_step) return;
    const double* const re = homes[program.outputs[0]];
    const double* const im = homes[program.outputs[1]];
    for (int at = 0; at < 2 * kCount * kLanes; at += 2 * kLanes) {
        const Real next[] = {load(re + at), load(im + at)};
        for (int part = 0; part < 2; ++part) {
            if (program.keeps_prev)
                hn::Store(load(homes[CompiledFormula::kZ + part] + at), kReals,
                          homes[CompiledFormula::kPrev + part] + at);
            hn::Store(next[part], kReals, homes[CompiledFormula::kZ + part] + at);
        }
    }
}

}  // namespace

void run_program(const Program& program, const MachineCode* code, double* const* homes, double* own, int vectors) {
    (vectors == 1   ? run<1>
     : vectors == 2 ? run<2>
     : vectors <= 4 ? run<4>
                    : run<kMostVectors>)(program, code, homes, own);
}

// Of the vectors that machine code would have to match, or 0 if it cannot: it fuses products with sums.
int lanes_of_machine_code() {
    return HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3 ? kLanes : 0;
}

// Neighbours in an image last about as long, so a group of lanes simply runs until its last orbit has escaped.
void find_escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values,
                       std::span<int> times) {
    constexpr int kGroup = kMostVectors * kLanes;
    const Registers step(formula.step, 0);
    const Registers first(formula.first, 1);
    for (std::size_t begin = 0; begin < values.size(); begin += kGroup) {
        double re[kGroup], im[kGroup], start_re[kGroup], start_im[kGroup], steps_inside[kGroup];
        for (int i = 0; i < kGroup; ++i) {
            const Complex value = values[std::min(begin + i, values.size() - 1)];
            const Complex c = test.julia_c.value_or(value);
            const Complex start = test.julia_c ? value : test.start;
            re[i] = c.real();
            im[i] = c.imag();
            start_re[i] = start.real();
            start_im[i] = start.imag();
        }
        Pair z[kMostVectors], prev[kMostVectors], c[kMostVectors];
        for (int v = 0; v < kMostVectors; ++v) {
            const std::ptrdiff_t at = std::ptrdiff_t{v} * kLanes;
            c[v] = {load(re + at), load(im + at)};
            first.set(CompiledFormula::kC, v, c[v]);
        }
        first.run(kMostVectors);
        Real steps[kMostVectors];
        Mask inside[kMostVectors];
        for (int v = 0; v < kMostVectors; ++v) {
            const Pair added = first.output(0, v);
            const std::ptrdiff_t at = std::ptrdiff_t{v} * kLanes;
            z[v] = {hn::Add(added.re, load(start_re + at)), hn::Add(added.im, load(start_im + at))};
            prev[v] = zero_pair();
            steps[v] = all(0);
            inside[v] = first_lanes(kLanes);
        }
        Mask any_inside = inside[0];
        for (int n = 0; n < test.limit && !hn::AllFalse(kReals, any_inside); ++n) {
            step.run(z, prev, c, kMostVectors);
            any_inside = first_lanes(0);
            for (int v = 0; v < kMostVectors; ++v) {
                inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), all(test.radius * test.radius)));
                steps[v] = hn::Add(steps[v], hn::IfThenElseZero(inside[v], all(1)));
                any_inside = hn::Or(any_inside, inside[v]);
            }
        }
        for (int v = 0; v < kMostVectors; ++v) hn::StoreU(steps[v], kReals, steps_inside + std::ptrdiff_t{v} * kLanes);
        for (std::size_t i = begin; i < std::min(begin + kGroup, values.size()); ++i)
            times[i] = static_cast<int>(steps_inside[i - begin]) + 1;
    }
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(find_escape_times);
HWY_EXPORT(lanes_of_machine_code);

void add_machine_code(CompiledFormula& formula) {
    const int lanes = HWY_DYNAMIC_DISPATCH(lanes_of_machine_code)();
    for (Program* const program : {&formula.step, &formula.step_with_tangents, &formula.first})
        program->machine_code = machine_code_of(*program, lanes);
}

std::vector<int> escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values) {
    std::vector<int> times(values.size());
    HWY_DYNAMIC_DISPATCH(find_escape_times)(formula, test, values, times);
    return times;
}

}  // namespace buddhabrot
#endif
