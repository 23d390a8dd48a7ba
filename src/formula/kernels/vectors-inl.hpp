// Real and complex numbers in vector lanes. Highway includes this once for each instruction set, hence the guard.
#if defined(BUDDHABROT_VECTORS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_VECTORS_INL
#undef BUDDHABROT_VECTORS_INL
#else
#define BUDDHABROT_VECTORS_INL
#endif

#include <hwy/highway.h>

#include <array>
#include <cmath>
#include <numbers>

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Reals = hn::ScalableTag<double>;
using Words = hn::Repartition<std::uint64_t, Reals>;
using Ints = hn::Repartition<std::int32_t, Reals>;
using Real = hn::Vec<Reals>;
using Word = hn::Vec<Words>;
using Int = hn::Vec<Ints>;
using Mask = hn::Mask<Reals>;
inline constexpr Reals kReals;
inline constexpr Words kWords;
inline constexpr Ints kInts;
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(kReals));

HWY_INLINE Real all(double value) {
    return hn::Set(kReals, value);
}

HWY_INLINE Real all_bits(std::uint64_t bits) {
    return hn::BitCast(kReals, hn::Set(kWords, bits));
}

HWY_INLINE Real load(const double* from) {
    return hn::LoadU(kReals, from);
}

HWY_INLINE Mask first_lanes(int count) {
    return hn::Lt(hn::Iota(kReals, 0), all(count));
}

struct Pair {
    // Spelt out, since GCC would compile an implicit one without the instruction set that NEON's vectors ask for.
    HWY_INLINE Pair() {}
    HWY_INLINE Pair(Real real, Real imaginary) : re(real), im(imaginary) {}

    Real re;
    Real im;
};

HWY_INLINE Pair zero_pair() {
    return {hn::Zero(kReals), hn::Zero(kReals)};
}

HWY_INLINE Pair either(Mask where, const Pair& yes, const Pair& no) {
    return {hn::IfThenElse(where, yes.re, no.re), hn::IfThenElse(where, yes.im, no.im)};
}

HWY_INLINE Real squared_length(const Pair& z) {
    return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im));
}

HWY_INLINE Pair times(const Pair& a, const Pair& b) {
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)), hn::MulAdd(a.re, b.im, hn::Mul(a.im, b.re))};
}

// Both parts of a − b are within `tolerance`. Never true of NaN.
HWY_INLINE Mask is_near(const Pair& a, const Pair& b, Real tolerance) {
    return hn::Lt(hn::Add(hn::Abs(hn::Sub(a.re, b.re)), hn::Abs(hn::Sub(a.im, b.im))), tolerance);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
