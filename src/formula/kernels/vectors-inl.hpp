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

// Of doubles or of floats. The names with no "Of" are for doubles.
template <class T>
using TagOf = hn::ScalableTag<T>;
template <class T>
using VectorOf = hn::Vec<TagOf<T>>;
template <class T>
using MaskOf = hn::Mask<TagOf<T>>;
template <class T>
inline constexpr int kLanesOf = static_cast<int>(hn::MaxLanes(TagOf<T>()));

using Reals = TagOf<double>;
using Words = hn::Repartition<std::uint64_t, Reals>;
using Ints = hn::Repartition<std::int32_t, Reals>;
using Real = hn::Vec<Reals>;
using Word = hn::Vec<Words>;
using Int = hn::Vec<Ints>;
using Mask = hn::Mask<Reals>;
inline constexpr Reals kReals;
inline constexpr Words kWords;
inline constexpr Ints kInts;
inline constexpr int kLanes = kLanesOf<double>;

template <class T = double>
HWY_INLINE VectorOf<T> all(double value) {
    return hn::Set(TagOf<T>(), static_cast<T>(value));
}

HWY_INLINE Real all_bits(std::uint64_t bits) {
    return hn::BitCast(kReals, hn::Set(kWords, bits));
}

template <class T>
HWY_INLINE VectorOf<T> load(const T* from) {
    return hn::LoadU(TagOf<T>(), from);
}

template <class T = double>
HWY_INLINE MaskOf<T> first_lanes(int count) {
    return hn::Lt(hn::Iota(TagOf<T>(), 0), all<T>(count));
}

template <class T>
struct PairOf {
    // Spelt out, since GCC would compile an implicit one without the instruction set that NEON's vectors ask for.
    HWY_INLINE PairOf() {}
    HWY_INLINE PairOf(VectorOf<T> real, VectorOf<T> imaginary) : re(real), im(imaginary) {}

    VectorOf<T> re;
    VectorOf<T> im;
};
using Pair = PairOf<double>;

template <class T = double>
HWY_INLINE PairOf<T> zero_pair() {
    return {hn::Zero(TagOf<T>()), hn::Zero(TagOf<T>())};
}

HWY_INLINE Pair either(Mask where, const Pair& yes, const Pair& no) {
    return {hn::IfThenElse(where, yes.re, no.re), hn::IfThenElse(where, yes.im, no.im)};
}

template <class T = double>
HWY_INLINE VectorOf<T> squared_length(const PairOf<T>& z) {
    return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im));
}

template <class T = double>
HWY_INLINE PairOf<T> times(const PairOf<T>& a, const PairOf<T>& b) {
    return {hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)), hn::MulAdd(a.re, b.im, hn::Mul(a.im, b.re))};
}

// Both parts of a − b are within `tolerance`. Never true of NaN.
template <class T = double>
HWY_INLINE MaskOf<T> is_near(const PairOf<T>& a, const PairOf<T>& b, VectorOf<T> tolerance) {
    return hn::Lt(hn::Add(hn::Abs(hn::Sub(a.re, b.re)), hn::Abs(hn::Sub(a.im, b.im))), tolerance);
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
