// What the sampling kernels share: packing lanes, and the steps of the named formulas.
#if defined(BUDDHABROT_STEPS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_STEPS_INL
#undef BUDDHABROT_STEPS_INL
#else
#define BUDDHABROT_STEPS_INL
#endif

#include "formula/kernels/functions-inl.hpp"
#include "formula/kernels/vectors-inl.hpp"
#include "sampling/kernels/kernels.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

template <class T>
HWY_INLINE PairOf<T> load(const OrbitQueue& queue, OrbitQueue::Field re, int index) {
    const T* const column = queue.column<T>(re) + index;
    return {load(column), load(column + OrbitQueue::kColumnLength<T>)};
}

// Moves the chosen lanes of any number of vectors to the front. Highway 1.0's Compress would do, but under GCC it
// rebuilds its table on the stack in each call, which more than halves the speed of the whole program.
#if HWY_TARGET == HWY_AVX3
template <class Tag>
class Packer {
public:
    HWY_INLINE explicit Packer(hn::Mask<Tag> chosen) : chosen_(chosen) {}

    HWY_INLINE int count() const { return static_cast<int>(hn::CountTrue(Tag(), chosen_)); }
    // Writes a whole vector.
    HWY_INLINE void store(Real values, double* to) const {
        _mm512_storeu_pd(to, _mm512_mask_compress_pd(values.raw, chosen_.raw, values.raw));
    }
    HWY_INLINE void store(VectorOf<float> values, float* to) const {
        _mm512_storeu_ps(to, _mm512_mask_compress_ps(values.raw, chosen_.raw, values.raw));
    }
    HWY_INLINE void store(Int values, std::int32_t* to) const {
        _mm512_storeu_si512(to, _mm512_mask_compress_epi32(values.raw, chosen_.raw, values.raw));
    }

private:
    hn::Mask<Tag> chosen_;
};
#else
template <class Tag>
class Packer {
public:
    HWY_INLINE explicit Packer(hn::Mask<Tag> chosen) {
        std::uint8_t bits[8];
#if HWY_TARGET == HWY_WASM
        // Highway goes through memory for this.
        bits[0] = sizeof(hn::TFromD<Tag>) == 4 ? wasm_i32x4_bitmask(chosen.raw) : wasm_i64x2_bitmask(chosen.raw);
#else
        hn::StoreMaskBits(Tag(), chosen, bits);
#endif
        count_ = static_cast<int>(hwy::PopCount(bits[0]));
        const std::uint8_t* const order = kOrders[bits[0]].data();
        if constexpr (kPartBytes == 1) {
            order_ = hn::BitCast(kInts, hn::LoadU(hn::Repartition<std::uint8_t, Ints>(), order));
        } else {
            order_ = hn::PromoteTo(kInts, hn::LoadU(hn::Rebind<std::uint8_t, Ints>(), order));
        }
    }

    HWY_INLINE int count() const {
        return count_;
    }
    // Writes a whole vector.
    HWY_INLINE void store(hn::Vec<Tag> values, hn::TFromD<Tag>* to) const {
        const Int all_lanes = hn::BitCast(kInts, values);
        const Int packed = kPartBytes == 1 ? hn::TableLookupBytes(all_lanes, order_)
                                           : hn::TableLookupLanes(all_lanes, hn::IndicesFromVec(kInts, order_));
        hn::StoreU(hn::BitCast(Tag(), packed), Tag(), to);
    }

private:
    // A vector of 128 bits is shuffled by its bytes, and AVX2's by its 32-bit parts.
    static constexpr int kPartBytes = kLanes == 2 ? 1 : 4;
    static constexpr auto kOrders = [] {
        constexpr int kParts = 8 * kLanes / kPartBytes;
        constexpr int kPartsPerLane = sizeof(hn::TFromD<Tag>) / kPartBytes;
        std::array<std::array<std::uint8_t, kParts>, 1 << (kParts / kPartsPerLane)> orders{};
        for (std::size_t bits = 0; bits < orders.size(); ++bits) {
            for (int part = 0, next = 0; part < kParts; ++part) {
                if ((bits >> (part / kPartsPerLane) & 1) != 0) orders[bits][next++] = part;
            }
        }
        return orders;
    }();
    Int order_;
    int count_;
};
#endif

// z² + c.
struct SquareStep {
    static constexpr int kVectorsInFlight = HWY_TARGET == HWY_AVX3 ? 6 : 4;
    // The step is analytic, so the second tangent is the first turned by a right angle.
    static constexpr int kTangents = 1;

    template <class T>
    HWY_INLINE PairOf<T> operator()(const PairOf<T>& z, const PairOf<T>& c) const {
        return {hn::MulAdd(z.re, z.re, hn::NegMulAdd(z.im, z.im, c.re)), hn::MulAdd(hn::Add(z.re, z.re), z.im, c.im)};
    }
    // The same step, which also carries dz along. c moves by `drive`.
    HWY_INLINE Pair operator()(const Pair& z, const Pair& c, Pair (&tangents)[kTangents], Real drive) const {
        const Pair twice{hn::Add(z.re, z.re), hn::Add(z.im, z.im)};
        const Pair old = tangents[0];
        tangents[0] = {hn::MulAdd(twice.re, old.re, hn::NegMulAdd(twice.im, old.im, drive)),
                       hn::MulAdd(twice.re, old.im, hn::Mul(twice.im, old.re))};
        return (*this)(z, c);
    }
};

// Replaces each z with the principal value of z^power. Each function is a long chain of dependent operations, so it is
// taken for all vectors in turn, whose chains the processor can then overlap.
template <class T>
HWY_NOINLINE void raise_to_real_power(PairOf<T>* z, int count, double power) {
    // An escaped orbit only has to stay far out, and this keeps it finite.
    constexpr double kFarExponent = 40;
    VectorOf<T> angles[kWidestGroup / 8];
    VectorOf<T> lengths[kWidestGroup / 8];
    for (int v = 0; v < count; ++v) angles[v] = hn::Mul(Functions<T>::atan2(z[v].im, z[v].re), all<T>(power));
    for (int v = 0; v < count; ++v) {
        const VectorOf<T> exponent = hn::Mul(Functions<T>::log(squared_length(z[v])), all<T>(power / 2));
        lengths[v] = hn::Clamp(exponent, all<T>(-ElementarySeries<T>::kLargestExponent / 2), all<T>(kFarExponent));
    }
    for (int v = 0; v < count; ++v) {
        const typename Functions<T>::Angle angle(angles[v]);
        const MaskOf<T> is_zero = hn::Eq(squared_length(z[v]), all<T>(0));
        z[v] = {hn::IfThenZeroElse(is_zero, angle.cos()), hn::IfThenZeroElse(is_zero, angle.sin())};
    }
    for (int v = 0; v < count; ++v) {
        const VectorOf<T> length = Functions<T>::exp(lengths[v]);
        z[v] = {hn::Mul(length, z[v].re), hn::Mul(length, z[v].im)};
    }
}

template <class T>
HWY_INLINE PairOf<T> principal_root(const PairOf<T>& z) {
    const VectorOf<T> zero = hn::Zero(TagOf<T>());
    const VectorOf<T> larger = hn::Sqrt(hn::Mul(hn::Add(hn::Sqrt(squared_length(z)), hn::Abs(z.re)), all<T>(0.5)));
    const VectorOf<T> smaller =
        hn::Div(hn::Abs(z.im), hn::Max(hn::Add(larger, larger), all<T>(ElementarySeries<T>::kTiny)));
    const MaskOf<T> is_left = hn::Lt(z.re, zero);
    const VectorOf<T> up = hn::IfThenElse(is_left, larger, smaller);
    return {hn::IfThenElse(is_left, smaller, larger), hn::IfThenElse(hn::Lt(z.im, zero), hn::Neg(up), up)};
}

// Any formula and power, with short ways for whole and half powers.
template <class T>
class GeneralStepOf {
    using Real = VectorOf<T>;
    using Pair = PairOf<T>;

public:
    static constexpr int kVectorsInFlight = SquareStep::kVectorsInFlight;
    static constexpr int kTangents = 2;

    explicit GeneralStepOf(const Dynamics& dynamics)
        : before_(dynamics.formula.before),
          after_(dynamics.formula.after),
          power_(dynamics.power),
          whole_(static_cast<int>(dynamics.power)),
          has_half_(dynamics.power == whole_ + 0.5),
          is_real_(dynamics.power != whole_ && !has_half_) {}

    template <int kCount>
    HWY_INLINE void step_all(Pair (&z)[kCount], const Pair (&c)[kCount]) const {
        before_.fold_all(z);
        raise(z);
        after_.fold_all(z);
        for (int v = 0; v < kCount; ++v) z[v] = {hn::Add(z[v].re, c[v].re), hn::Add(z[v].im, c[v].im)};
    }

    HWY_INLINE Pair operator()(const Pair& z, const Pair& c, Pair (&tangents)[kTangents], Real drive) const {
        const Pair base = before_(z);
        Pair powers[] = {base};
        raise(powers);
        const Pair power = powers[0];
        const Real scale = hn::Div(all(power_), hn::Max(squared_length(base), all(1e-300)));
        const Pair slope = times(power, {hn::Mul(base.re, scale), hn::Neg(hn::Mul(base.im, scale))});
        for (Pair& tangent : tangents) tangent = after_.along(power, times(slope, before_.along(z, tangent)));
        tangents[0].re = hn::Add(tangents[0].re, drive);
        tangents[1].im = hn::Add(tangents[1].im, drive);
        const Pair result = after_(power);
        return {hn::Add(result.re, c.re), hn::Add(result.im, c.im)};
    }

private:
    // Each fold clears the sign bit, flips it or leaves it.
    class Folder {
    public:
        explicit Folder(Folds folds)
            : clear_{sign_if(folds.re == Fold::kAbs), sign_if(folds.im == Fold::kAbs)},
              flip_{sign_if(folds.re == Fold::kNegate), sign_if(folds.im == Fold::kNegate)},
              keeps_(folds == Folds{}) {}

        template <int kCount>
        HWY_INLINE void fold_all(Pair (&z)[kCount]) const {
            if (keeps_) return;
            for (Pair& each : z) each = (*this)(each);
        }
        HWY_INLINE Pair operator()(const Pair& z) const {
            return {hn::Xor(hn::AndNot(clear_.re, z.re), flip_.re), hn::Xor(hn::AndNot(clear_.im, z.im), flip_.im)};
        }
        // What becomes of a tangent at z.
        HWY_INLINE Pair along(const Pair& z, const Pair& tangent) const {
            return {hn::Xor(hn::Xor(hn::And(clear_.re, z.re), flip_.re), tangent.re),
                    hn::Xor(hn::Xor(hn::And(clear_.im, z.im), flip_.im), tangent.im)};
        }

    private:
        static Real sign_if(bool wanted) { return all<T>(wanted ? -0.0 : 0.0); }

        Pair clear_;
        Pair flip_;
        bool keeps_;
    };

    template <int kCount>
    HWY_INLINE void raise(Pair (&z)[kCount]) const {
        if (is_real_) {
            // A copy, so that z itself can stay in registers.
            Pair copy[kCount];
            for (int v = 0; v < kCount; ++v) copy[v] = {z[v].re, z[v].im};
            raise_to_real_power(copy, kCount, power_);
            for (int v = 0; v < kCount; ++v) z[v] = {copy[v].re, copy[v].im};
            return;
        }
        const auto squared = [](const Pair& of) HWY_ATTR {
            return Pair(hn::NegMulAdd(of.im, of.im, hn::Mul(of.re, of.re)), hn::Mul(hn::Add(of.re, of.re), of.im));
        };
        // The commonest need no copy of the base, for which there are too few registers.
        if (whole_ == 2 && !has_half_) {
            for (Pair& each : z) each = squared(each);
            return;
        }
        if (whole_ == 3 && !has_half_) {
            for (Pair& each : z) each = times(squared(each), each);
            return;
        }
        Pair base[kCount];
        for (int v = 0; v < kCount; ++v) base[v] = {z[v].re, z[v].im};
        for (int bit = static_cast<int>(std::bit_floor(static_cast<unsigned>(whole_))) / 2; bit > 0; bit /= 2) {
            for (Pair& each : z) each = squared(each);
            if ((whole_ & bit) == 0) continue;
            for (int v = 0; v < kCount; ++v) z[v] = times(z[v], base[v]);
        }
        if (!has_half_) return;
        for (int v = 0; v < kCount; ++v) z[v] = times(z[v], principal_root(base[v]));
    }

    Folder before_;
    Folder after_;
    double power_;
    int whole_;
    bool has_half_;
    bool is_real_;
};
using GeneralStep = GeneralStepOf<double>;

// See Dynamics::settled_rate. It is the root of z² − z + c or z² + z + c + 1 that even steps go to, or else 0.
HWY_INLINE Pair settled_start(const Pair& c, double rate) {
    const Pair one = principal_root(Pair(hn::Sub(all(0.25), c.re), hn::Neg(c.im)));
    const Pair two = principal_root(Pair(hn::Sub(all(-0.75), c.re), hn::Neg(c.im)));
    const Pair fixed(hn::Sub(all(0.5), one.re), hn::Neg(one.im));
    const double reach = rate * rate / 4;
    const Mask in_bulb = hn::Lt(squared_length({hn::Add(c.re, all(1)), c.im}), all(reach * reach));
    return either(hn::Lt(squared_length(fixed), all(reach)), fixed,
                  either(in_bulb, {hn::Sub(two.re, all(0.5)), two.im}, zero_pair()));
}

template <class T>
HWY_INLINE MaskOf<T> in_cardioid_or_bulb(const PairOf<T>& c) {
    const auto x = hn::Sub(c.re, all<T>(0.25));
    const auto squared_im = hn::Mul(c.im, c.im);
    const auto q = hn::MulAdd(x, x, squared_im);
    const auto from_bulb = hn::Add(c.re, all<T>(1));
    return hn::Or(hn::Lt(hn::Mul(q, hn::Add(q, x)), hn::Mul(squared_im, all<T>(0.25))),
                  hn::Lt(hn::MulAdd(from_bulb, from_bulb, squared_im), all<T>(0.0625)));
}

// In magnitude. Only the top bit of the exponent is read, so Or gives a number that passes if both of two do, and And
// one that passes if either does. That is the cheapest test of many points for a box. NaN fails.
template <class T = double>
HWY_INLINE MaskOf<T> is_below_two(VectorOf<T> x) {
    const hn::RebindToUnsigned<TagOf<T>> bits;
    return hn::RebindMask(TagOf<T>(), hn::Eq(hn::BitCast(bits, hn::And(x, all<T>(2))), hn::Zero(bits)));
}

// One side of a projection, with the part that an orbit's c fixes worked out once.
template <class T = double>
struct Side {
    HWY_INLINE Side(const Affine& affine, const PairOf<T>& c)
        : re(all<T>(affine.factors[0])),
          im(all<T>(affine.factors[1])),
          fixed(hn::MulAdd(c.re, all<T>(affine.factors[2]),
                           hn::MulAdd(c.im, all<T>(affine.factors[3]), all<T>(affine.offset)))) {}

    HWY_INLINE VectorOf<T> operator()(const PairOf<T>& z) const {
        return hn::MulAdd(z.re, re, hn::MulAdd(z.im, im, fixed));
    }

    VectorOf<T> re;
    VectorOf<T> im;
    VectorOf<T> fixed;
};

template <class T>
HWY_INLINE PairOf<T> projected(const Projection& projection, const PairOf<T>& z, const PairOf<T>& c) {
    return {Side<T>(projection.column, c)(z), Side<T>(projection.row, c)(z)};
}

// Passes is_below_two() where z is in the window, which is given from −2 to 2.
template <class T>
HWY_INLINE VectorOf<T> miss_of(const Projection& doubled, const PairOf<T>& z, const PairOf<T>& c) {
    const PairOf<T> place = projected(doubled, z, c);
    return hn::Or(place.re, place.im);
}

// Writes the chosen lanes into `tails` from `at` on, and returns where they end. Only a typed formula has a `prev`.
HWY_INLINE int store_tails(Mask chosen, const Pair& c, const Pair& z, Real step, Real index, const Pair* prev,
                           Tails& tails, int at) {
    const Packer<Reals> packer(chosen);
    const Real values[Tails::kPrevRe] = {c.re, c.im, z.re, z.im, step, index};
    for (int field = 0; field < Tails::kPrevRe; ++field) packer.store(values[field], &tails.fields[field][at]);
    if (prev != nullptr) {
        packer.store(prev->re, &tails.fields[Tails::kPrevRe][at]);
        packer.store(prev->im, &tails.fields[Tails::kPrevIm][at]);
    }
    return at + packer.count();
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
