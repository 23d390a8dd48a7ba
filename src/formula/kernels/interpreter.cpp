// The instructions of a typed formula. Highway's functions hold only over a range, so these add what lies beyond it.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formula/kernels/interpreter.cpp"
#include <hwy/foreach_target.h>

#include "formula/escape_times.hpp"
#include "formula/kernels/interpreter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

constexpr double kLargestExponent = 706;

// NaN where x is not finite, and else 0.
HWY_INLINE Real poison_of(Real x) {
    return hn::Sub(x, x);
}

HWY_INLINE Real exp_of(Real x) {
    const Real inside =
        hn::Exp(kReals, hn::Max(hn::IfThenElse(hn::Lt(x, all(kLargestExponent)), x, all(0)), all(-745)));
    return hn::IfThenElse(hn::Lt(x, all(kLargestExponent)), hn::IfThenZeroElse(hn::Lt(x, all(-745)), inside),
                          hn::Mul(x, all(HUGE_VAL)));
}

HWY_INLINE Real sinh_of(Real x) {
    const Mask is_inside = hn::Lt(hn::Abs(x), all(kLargestExponent));
    return hn::IfThenElse(is_inside, hn::Sinh(kReals, hn::IfThenElseZero(is_inside, x)), hn::Mul(x, all(HUGE_VAL)));
}

// For a squared length.
HWY_INLINE Real log_of(Real x) {
    const Mask is_inside = hn::And(hn::Gt(x, all(0)), hn::Lt(x, all(HUGE_VAL)));
    const Real beyond = hn::IfThenElse(hn::Eq(x, all(0)), all(-HUGE_VAL), x);
    return hn::IfThenElse(is_inside, hn::Log(kReals, hn::IfThenElse(is_inside, x, all(1))), beyond);
}

// Less whole turns, with 2π in two parts. An angle that has no digits left becomes 0.
HWY_INLINE Real within_a_turn(Real x) {
    const Real turns = hn::Round(hn::Mul(x, all(std::numbers::inv_pi / 2)));
    const Real rest =
        hn::NegMulAdd(turns, all(2.4492935982947064e-16), hn::NegMulAdd(turns, all(2 * std::numbers::pi), x));
    return hn::IfThenElseZero(hn::Lt(hn::Abs(rest), all(1e4)), rest);
}

template <int kCount>
void run(const Program& program, double* registers) {
    constexpr std::ptrdiff_t kStride = std::ptrdiff_t{kMostVectors} * kLanes;
    for (const Instruction& instruction : program.instructions) {
        double* const result = registers + instruction.result * kStride;
        const double* const first = registers + instruction.operands[0] * kStride;
        const double* const second = registers + instruction.operands[1] * kStride;
        const double* const third = registers + instruction.operands[2] * kStride;
// NOLINTNEXTLINE(bugprone-macro-parentheses): a whole case
#define BUDDHABROT_CASE(opcode, value)                                     \
    case Opcode::opcode:                                                   \
        for (int at = 0; at < kCount * kLanes; at += kLanes) {             \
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
            BUDDHABROT_CASE(kSin, hn::Add(hn::Sin(kReals, within_a_turn(a)), poison_of(a)));
            BUDDHABROT_CASE(kCos, hn::Add(hn::Cos(kReals, within_a_turn(a)), poison_of(a)));
            BUDDHABROT_CASE(kSinh, sinh_of(a));
            BUDDHABROT_CASE(kAdd, hn::Add(a, b));
            BUDDHABROT_CASE(kSubtract, hn::Sub(a, b));
            BUDDHABROT_CASE(kMultiply, hn::Mul(a, b));
            BUDDHABROT_CASE(kDivide, hn::Div(a, b));
            BUDDHABROT_CASE(kMax, hn::Max(a, b));
            BUDDHABROT_CASE(kAtan2, angle_of({b, a}));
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

}  // namespace

void run_program(const Program& program, double* registers, int vectors) {
    if (vectors <= 2) return vectors == 1 ? run<1>(program, registers) : run<2>(program, registers);
    vectors <= 4 ? run<4>(program, registers) : run<kMostVectors>(program, registers);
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
        for (int v = 0; v < kMostVectors; ++v) {
            const std::ptrdiff_t at = std::ptrdiff_t{v} * kLanes;
            for (const Registers* program : {&step, &first})
                program->set(CompiledFormula::kC, v, {load(re + at), load(im + at)});
        }
        first.run(kMostVectors);
        Pair z[kMostVectors];
        Real steps[kMostVectors];
        Mask inside[kMostVectors];
        for (int v = 0; v < kMostVectors; ++v) {
            const Pair added = first.output(0, v);
            const std::ptrdiff_t at = std::ptrdiff_t{v} * kLanes;
            z[v] = {hn::Add(added.re, load(start_re + at)), hn::Add(added.im, load(start_im + at))};
            step.set(CompiledFormula::kZ, v, z[v]);
            step.set(CompiledFormula::kPrev, v, zero_pair());
            steps[v] = all(0);
            inside[v] = first_lanes(kLanes);
        }
        Mask any_inside = inside[0];
        for (int n = 0; n < test.limit && !hn::AllFalse(kReals, any_inside); ++n) {
            step.run(kMostVectors);
            any_inside = first_lanes(0);
            for (int v = 0; v < kMostVectors; ++v) {
                const Pair next = step.output(0, v);
                step.set(CompiledFormula::kPrev, v, z[v]);
                inside[v] = hn::And(inside[v], hn::Le(squared_length(next), all(test.radius * test.radius)));
                z[v] = either(inside[v], next, z[v]);
                step.set(CompiledFormula::kZ, v, z[v]);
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

std::vector<int> escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values) {
    std::vector<int> times(values.size());
    HWY_DYNAMIC_DISPATCH(find_escape_times)(formula, test, values, times);
    return times;
}

}  // namespace buddhabrot
#endif
