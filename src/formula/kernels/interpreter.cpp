// The instructions of a typed formula. The functions hold only over a range, so these add what lies beyond it.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "formula/kernels/interpreter.cpp"
#include <hwy/foreach_target.h>

#include "formula/kernels/functions-inl.hpp"
#include "formula/kernels/interpreter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {
namespace {

template <class T>
HWY_INLINE VectorOf<T> exp_of(VectorOf<T> x) {
    const VectorOf<T> beyond = hn::IfThenZeroElse(hn::Lt(x, all<T>(0)), hn::Mul(x, all<T>(HUGE_VAL)));
    return hn::IfThenElse(hn::Lt(hn::Abs(x), all<T>(ElementarySeries<T>::kLargestExponent)), Functions<T>::exp(x),
                          beyond);
}

template <class T>
HWY_INLINE VectorOf<T> sinh_of(VectorOf<T> x) {
    return hn::IfThenElse(hn::Lt(hn::Abs(x), all<T>(ElementarySeries<T>::kLargestExponent)), Functions<T>::sinh(x),
                          hn::Mul(x, all<T>(HUGE_VAL)));
}

// For a squared length.
template <class T>
HWY_INLINE VectorOf<T> log_of(VectorOf<T> x) {
    const VectorOf<T> beyond = hn::IfThenElse(hn::Eq(x, all<T>(0)), all<T>(-HUGE_VAL), x);
    return hn::IfThenElse(hn::And(hn::Gt(x, all<T>(0)), hn::Lt(x, all<T>(HUGE_VAL))), Functions<T>::log(x), beyond);
}

// An angle that has no digits left becomes 0, and one that is not finite NaN.
template <class T>
HWY_INLINE typename Functions<T>::Angle angle_of(VectorOf<T> x) {
    typename Functions<T>::Angle angle(x);
    angle.rest =
        hn::IfThenElse(hn::Lt(hn::Abs(x), all<T>(ElementarySeries<T>::kLargestAngle)), angle.rest, hn::Sub(x, x));
    return angle;
}

template <int kCount, class T>
void interpret(std::span<const Instruction> instructions, T* const* homes) {
    for (const Instruction& instruction : instructions) {
        T* const result = homes[instruction.result];
        const T* const first = homes[instruction.operands[0]];
        const T* const second = homes[instruction.operands[1]];
        const T* const third = homes[instruction.operands[2]];
// NOLINTNEXTLINE(bugprone-macro-parentheses): a whole case
#define BUDDHABROT_CASE(opcode, value)                                                \
    case Opcode::opcode:                                                              \
        for (int at = 0; at < 2 * kCount * kLanesOf<T>; at += 2 * kLanesOf<T>) {      \
            [[maybe_unused]] const VectorOf<T> a = hn::Load(TagOf<T>(), first + at);  \
            [[maybe_unused]] const VectorOf<T> b = hn::Load(TagOf<T>(), second + at); \
            [[maybe_unused]] const VectorOf<T> c = hn::Load(TagOf<T>(), third + at);  \
            hn::Store(value, TagOf<T>(), result + at);                                \
        }                                                                             \
        break
        switch (instruction.opcode) {
            BUDDHABROT_CASE(kNegate, hn::Neg(a));
            BUDDHABROT_CASE(kAbs, hn::Abs(a));
            BUDDHABROT_CASE(kSqrt, hn::Sqrt(a));
            BUDDHABROT_CASE(kExp, exp_of<T>(a));
            BUDDHABROT_CASE(kLog, log_of<T>(a));
            BUDDHABROT_CASE(kSin, angle_of<T>(a).sin());
            BUDDHABROT_CASE(kCos, angle_of<T>(a).cos());
            BUDDHABROT_CASE(kSinh, sinh_of<T>(a));
            BUDDHABROT_CASE(kAdd, hn::Add(a, b));
            BUDDHABROT_CASE(kSubtract, hn::Sub(a, b));
            BUDDHABROT_CASE(kMultiply, hn::Mul(a, b));
            BUDDHABROT_CASE(kDivide, hn::Div(a, b));
            BUDDHABROT_CASE(kMax, hn::Max(a, b));
            BUDDHABROT_CASE(kAtan2, Functions<T>::atan2(a, b));
            BUDDHABROT_CASE(kMulAdd, hn::MulAdd(a, b, c));
            BUDDHABROT_CASE(kMulSub, hn::MulSub(a, b, c));
            BUDDHABROT_CASE(kNegMulAdd, hn::NegMulAdd(a, b, c));
            BUDDHABROT_CASE(kIfNegative, hn::IfThenElse(hn::Ge(a, all<T>(0)), c, b));
            case Opcode::kInput:
            case Opcode::kConstant:
                break;
        }
#undef BUDDHABROT_CASE
    }
}

template <int kCount, class T>
void run(const Program& program, const MachineCode* code, T* const* homes, T* own) {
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
    const T* const re = homes[program.outputs[0]];
    const T* const im = homes[program.outputs[1]];
    for (int at = 0; at < 2 * kCount * kLanesOf<T>; at += 2 * kLanesOf<T>) {
        const VectorOf<T> next[] = {load(re + at), load(im + at)};
        for (int part = 0; part < 2; ++part) {
            if (program.keeps_prev)
                hn::Store(load(homes[CompiledFormula::kZ + part] + at), TagOf<T>(),
                          homes[CompiledFormula::kPrev + part] + at);
            hn::Store(next[part], TagOf<T>(), homes[CompiledFormula::kZ + part] + at);
        }
    }
}

template <class T>
void run_on(const Program& program, const MachineCode* code, T* const* homes, T* own, int vectors) {
    (vectors == 1   ? run<1, T>
     : vectors == 2 ? run<2, T>
     : vectors <= 4 ? run<4, T>
                    : run<kMostVectors, T>)(program, code, homes, own);
}

// Neighbours in an image last about as long, so a group of lanes simply runs until its last orbit has escaped.
template <class T>
void trace_to_escape(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values,
                     std::span<int> times) {
    constexpr int kWidth = kLanesOf<T>;
    constexpr int kGroup = kMostVectors * kWidth;
    const Registers<T> step(formula.step);
    const Registers<T> first(formula.first);
    for (std::size_t begin = 0; begin < values.size(); begin += kGroup) {
        PairOf<T> z[kMostVectors], prev[kMostVectors], c[kMostVectors];
        const auto lane = [](PairOf<T>* points, int i, int part) -> T& {
            return reinterpret_cast<T*>(points + i / kWidth)[part * kWidth + i % kWidth];
        };
        for (int i = 0; i < kGroup; ++i) {
            const Complex value = values[std::min(begin + i, values.size() - 1)];
            for (const auto& [points, point] :
                 {std::pair(c, test.julia_c.value_or(value)), {z, test.julia_c ? value : test.start}}) {
                lane(points, i, 0) = static_cast<T>(point.real());
                lane(points, i, 1) = static_cast<T>(point.imag());
            }
        }
        for (int v = 0; v < kMostVectors; ++v) first.set(CompiledFormula::kC, v, c[v]);
        first.run(kMostVectors);
        VectorOf<T> steps[kMostVectors];
        MaskOf<T> inside[kMostVectors];
        for (int v = 0; v < kMostVectors; ++v) {
            const PairOf<T> added = first.output(0, v);
            z[v] = {hn::Add(added.re, z[v].re), hn::Add(added.im, z[v].im)};
            prev[v] = zero_pair<T>();
            steps[v] = all<T>(0);
            inside[v] = first_lanes<T>(kWidth);
        }
        MaskOf<T> any_inside = inside[0];
        for (int n = 0; n < test.limit && !hn::AllFalse(TagOf<T>(), any_inside); ++n) {
            step.run(z, prev, c, kMostVectors);
            any_inside = first_lanes<T>(0);
            for (int v = 0; v < kMostVectors; ++v) {
                inside[v] = hn::And(inside[v], hn::Le(squared_length(z[v]), all<T>(test.radius * test.radius)));
                steps[v] = hn::Add(steps[v], hn::IfThenElseZero(inside[v], all<T>(1)));
                any_inside = hn::Or(any_inside, inside[v]);
            }
        }
        for (int v = 0; v < kMostVectors; ++v) prev[v].re = steps[v];
        for (int i = 0; i < kGroup && begin + i < values.size(); ++i) {
            times[begin + i] = static_cast<int>(lane(prev, i, 0)) + 1;
            if (!test.last_points.empty()) test.last_points[begin + i] = {lane(z, i, 0), lane(z, i, 1)};
        }
    }
}

}  // namespace

void run_program(const Program& program, const MachineCode* code, double* const* homes, double* own, int vectors) {
    run_on(program, code, homes, own, vectors);
}

void run_program(const Program& program, const MachineCode* code, float* const* homes, float* own, int vectors) {
    run_on(program, code, homes, own, vectors);
}

// Of the vectors that machine code would have to match, or 0 if it cannot: it fuses products with sums.
int lanes_of_machine_code() {
    return HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3 ? kLanes : 0;
}

void find_escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values,
                       std::span<int> times) {
    (test.in_floats ? trace_to_escape<float> : trace_to_escape<double>)(formula, test, values, times);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace buddhabrot {

HWY_EXPORT(find_escape_times);
HWY_EXPORT(lanes_of_machine_code);

void add_machine_code(CompiledFormula& formula) {
    const int lanes = HWY_DYNAMIC_DISPATCH(lanes_of_machine_code)();
    for (Program* const program :
         {&formula.step, &formula.step_with_tangents, &formula.first, &formula.first_with_tangents})
        program->machine_code[0] = machine_code_of(*program, lanes, false);
    for (Program* const program : {&formula.step, &formula.first})
        program->machine_code[1] = machine_code_of(*program, lanes, true);
}

std::vector<int> escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values) {
    std::vector<int> times(values.size());
    HWY_DYNAMIC_DISPATCH(find_escape_times)(formula, test, values, times);
    return times;
}

}  // namespace buddhabrot
#endif
