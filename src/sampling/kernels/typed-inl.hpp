// The step of a typed formula, and what lets one kernel serve both typed and named formulas.
#if defined(BUDDHABROT_TYPED_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_TYPED_INL
#undef BUDDHABROT_TYPED_INL
#else
#define BUDDHABROT_TYPED_INL
#endif

#include "formula/kernels/interpreter-inl.hpp"
#include "sampling/kernels/steps-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

template <class T>
class TypedStepOf {
public:
    static constexpr int kVectorsInFlight = kMostVectors;
    static constexpr int kTangents = 2;

    explicit TypedStepOf(const Dynamics& dynamics, bool with_tangents = false)
        : uses_prev(dynamics.typed->uses_prev),
          has_first(dynamics.typed->has_first),
          step(with_tangents ? dynamics.typed->step_with_tangents : dynamics.typed->step),
          first(with_tangents ? dynamics.typed->first_with_tangents : dynamics.typed->first) {}

    bool uses_prev;
    bool has_first;
    Registers<T> step;
    Registers<T> first;
};
using TypedStep = TypedStepOf<double>;

template <class Step>
inline constexpr bool kIsTyped = std::is_same_v<Step, TypedStep> || std::is_same_v<Step, TypedStepOf<float>>;

// Calls `kernel` with the step of the dynamics.
template <class T = double, class Kernel>
HWY_INLINE void with_step(const Dynamics& dynamics, const Kernel& kernel, bool with_tangents = false) {
    if (dynamics.typed != nullptr) return kernel(TypedStepOf<T>(dynamics, with_tangents));
    if (is_square(dynamics)) return kernel(SquareStep());
    kernel(GeneralStepOf<T>(dynamics));
}

// Likewise, after a number of the type that the queues hold.
template <class Kernel>
HWY_INLINE void with_any_step(const Dynamics& dynamics, const Kernel& kernel) {
    if (dynamics.in_floats) return with_step<float>(dynamics, [&](const auto& step) HWY_ATTR { kernel(0.0F, step); });
    with_step(dynamics, [&](const auto& step) HWY_ATTR { kernel(0.0, step); });
}

// One step for several vectors of orbits. Only a typed formula keeps `prev`.
template <class Step, class T, int kCount>
HWY_INLINE void step_all(const Step& step, PairOf<T> (&z)[kCount], PairOf<T> (&prev)[kCount],
                         const PairOf<T> (&c)[kCount]) {
    if constexpr (kIsTyped<Step>) {
        static_assert(kCount <= 2 || kCount == 4 || kCount == kMostVectors);
        step.step.run(z, prev, c, kCount);
    } else if constexpr (std::is_same_v<Step, GeneralStepOf<T>>) {
        step.step_all(z, c);
    } else {
#pragma GCC unroll 8
        for (int v = 0; v < kCount; ++v) z[v] = step(z[v], c[v]);
    }
}

// z₀, from the part of it that comes from the start box. A typed step then has its tangents in `first`.
template <class Step>
HWY_INLINE Pair first_point(const Step& step, const Pair& start, const Pair& c) {
    if constexpr (kIsTyped<Step>) {
        if (!step.has_first) return start;
        step.first.set(CompiledFormula::kC, 0, c);
        step.first.run(1);
        const Pair added = step.first.output(0, 0);
        return {hn::Add(start.re, added.re), hn::Add(start.im, added.im)};
    }
    return start;
}

// Whether an orbit has come back to where it was. A typed formula's tolerance can be next to 0, so a repeat to within
// rounding counts too.
template <class Step, class T>
HWY_INLINE MaskOf<T> has_returned(const Step& step, const PairOf<T>& z, const PairOf<T>& prev, const PairOf<T>& then,
                                  const PairOf<T>& prev_then, VectorOf<T> tolerance) {
    if constexpr (kIsTyped<Step>) {
        const auto is_same = [&](const PairOf<T>& a, const PairOf<T>& b) HWY_ATTR {
            return is_near(a, b,
                           hn::MulAdd(hn::Add(hn::Abs(b.re), hn::Abs(b.im)), all<T>(kRoundingOfRepeat<T>), tolerance));
        };
        return step.uses_prev ? hn::And(is_same(z, then), is_same(prev, prev_then)) : is_same(z, then);
    }
    return is_near(z, then, tolerance);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
