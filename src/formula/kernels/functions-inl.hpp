// Elementary functions in vector lanes, to the last few bits. Unlike Highway's, related ones share their
// range reduction, and they neither branch nor convert to integers.
#if defined(BUDDHABROT_FUNCTIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_FUNCTIONS_INL
#undef BUDDHABROT_FUNCTIONS_INL
#else
#define BUDDHABROT_FUNCTIONS_INL
#endif

#include <bit>
#include <limits>
#include <numbers>

#include "formula/kernels/vectors-inl.hpp"
#include "formula/series.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

template <class T>
class Functions {
    using Real = VectorOf<T>;
    using Words = hn::RebindToUnsigned<TagOf<T>>;
    using Word = hn::Vec<Words>;
    using Series = ElementarySeries<T>;

public:
    // Of x within ±kLargestExponent.
    static HWY_INLINE Real exp(Real x) {
        const Hyperbolic parts(x);
        return hn::Mul(hn::Add(parts.cosh, parts.sinh), from_bits(hn::Add(bits_of(all<T>(1)), parts.twos)));
    }

    static HWY_INLINE Real sinh(Real x) {
        const Hyperbolic parts(x);
        const Real up = from_bits(hn::Add(bits_of(all<T>(0.5)), parts.twos));
        const Real down = from_bits(hn::Sub(bits_of(all<T>(0.5)), parts.twos));
        return hn::MulAdd(parts.sinh, hn::Add(up, down), hn::Mul(parts.cosh, hn::Sub(up, down)));
    }

    // Of a positive, finite x = m · 2^k, with m from √½ to √2.
    static HWY_INLINE Real log(Real x) {
        const Word least = bits_of(all<T>(std::numbers::sqrt2 / 2));
        const Word biased = hn::ShiftRight<kFractionBits>(hn::Add(bits_of(x), hn::Sub(bits_of(all<T>(1)), least)));
        const Real m =
            from_bits(hn::Sub(hn::Add(bits_of(x), bits_of(all<T>(1))), hn::ShiftLeft<kFractionBits>(biased)));
        const Real k = hn::Sub(from_bits(hn::Add(bits_of(all<T>(kRounder)), biased)),
                               all<T>(kRounder + std::numeric_limits<T>::max_exponent - 1));
        const Real s = hn::Div(hn::Sub(m, all<T>(1)), hn::Add(m, all<T>(1)));
        return hn::MulAdd(hn::Add(s, s), sum<Series::kAtanh>(hn::Mul(s, s)), hn::Mul(k, all<T>(std::numbers::ln2)));
    }

    // From −π to π, with −0 as +0.
    static HWY_INLINE Real atan2(Real y, Real x) {
        const Real low = hn::Min(hn::Abs(x), hn::Abs(y));
        const Real high = hn::Max(hn::Max(hn::Abs(x), hn::Abs(y)), all<T>(Series::kTiny));
        const auto is_steep = hn::Gt(low, hn::Mul(high, all<T>(std::numbers::sqrt2 - 1)));
        const Real t =
            hn::Div(hn::Sub(low, hn::IfThenElseZero(is_steep, high)), hn::Add(high, hn::IfThenElseZero(is_steep, low)));
        Real angle = hn::MulAdd(t, sum<Series::kAtan>(hn::Mul(t, t)),
                                hn::IfThenElseZero(is_steep, all<T>(std::numbers::pi / 4)));
        angle = hn::IfThenElse(hn::Gt(hn::Abs(y), hn::Abs(x)), hn::Sub(all<T>(std::numbers::pi / 2), angle), angle);
        angle = hn::IfThenElse(hn::Lt(x, all<T>(0)), hn::Sub(all<T>(std::numbers::pi), angle), angle);
        return hn::IfThenElse(hn::Lt(y, all<T>(0)), hn::Neg(angle), angle);
    }

    // An angle, as some half turns and the rest.
    struct Angle {
        HWY_INLINE explicit Angle(Real x) {
            const Word turns = reduce(x, Series::kHalfTurn, rest);
            sign = from_bits(hn::ShiftLeft<8 * sizeof(T) - 1>(turns));
        }
        HWY_INLINE Real sin() const { return hn::Mul(hn::Xor(rest, sign), sum<Series::kSin>(hn::Mul(rest, rest))); }
        HWY_INLINE Real cos() const { return hn::Xor(sum<Series::kCos>(hn::Mul(rest, rest)), sign); }

        Real rest;
        Real sign;
    };

private:
    static constexpr int kFractionBits = std::numeric_limits<T>::digits - 1;
    // Adding this rounds to a whole number, which is then in the lowest bits.
    static constexpr double kRounder = 1.5 * (std::int64_t{1} << kFractionBits);

    static HWY_INLINE Word bits_of(Real x) { return hn::BitCast(Words(), x); }
    static HWY_INLINE Real from_bits(Word bits) { return hn::BitCast(TagOf<T>(), bits); }

    // Takes whole multiples of a unit from x, and returns their count.
    static HWY_INLINE Word reduce(Real x, std::array<double, 2> unit, Real& rest) {
        const auto [head, tail] = unit;
        const Real rounded = hn::MulAdd(x, all<T>(1 / (head + tail)), all<T>(kRounder));
        const Real count = hn::Sub(rounded, all<T>(kRounder));
        rest = hn::NegMulAdd(count, all<T>(tail), hn::NegMulAdd(count, all<T>(head), x));
        return bits_of(rounded);
    }

    // Of what is left of x after whole multiples of log 2, whose count `twos` has in the place of an exponent.
    struct Hyperbolic {
        HWY_INLINE explicit Hyperbolic(Real x) {
            twos = hn::ShiftLeft<kFractionBits>(reduce(x, Series::kLog2, x));
            cosh = sum<Series::kCosh>(hn::Mul(x, x));
            sinh = hn::Mul(x, sum<Series::kSinh>(hn::Mul(x, x)));
        }

        Word twos;
        Real cosh;
        Real sinh;
    };

    // Estrin's scheme, whose chain of dependent operations is far shorter than Horner's.
    template <const auto& kSeries, std::size_t kFirst = 0, std::size_t kCount = kSeries.size()>
    static HWY_INLINE Real sum(Real x) {
        if constexpr (kCount == 1) {
            return all<T>(kSeries[kFirst]);
        } else {
            constexpr std::size_t kLower = std::bit_floor(kCount - 1);
            Real power = x;
            for (std::size_t degree = 1; degree < kLower; degree *= 2) power = hn::Mul(power, power);
            return hn::MulAdd(sum<kSeries, kFirst + kLower, kCount - kLower>(x), power,
                              sum<kSeries, kFirst, kLower>(x));
        }
    }
};

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
