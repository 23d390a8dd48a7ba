// Elementary functions in lanes of doubles or floats, to the last few bits. Unlike Highway's, related ones share their
// range reduction, and they neither branch nor convert to integers.
#if defined(BUDDHABROT_FUNCTIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_FUNCTIONS_INL
#undef BUDDHABROT_FUNCTIONS_INL
#else
#define BUDDHABROT_FUNCTIONS_INL
#endif

#include <hwy/highway.h>

#include <bit>
#include <limits>
#include <numbers>

#include "formula/series.hpp"

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
class Functions {
    using Tag = hn::ScalableTag<T>;
    using Vector = hn::Vec<Tag>;
    using BitsTag = hn::RebindToUnsigned<Tag>;
    using Bits = hn::Vec<BitsTag>;
    static constexpr bool kIsDouble = sizeof(T) == 8;
    static constexpr int kFractionBits = std::numeric_limits<T>::digits - 1;

public:
    static constexpr double kLargestExponent = kIsDouble ? 706 : 86;
    static constexpr double kTiny = kIsDouble ? 1e-300 : 1e-37;

    // Of x within ±kLargestExponent.
    static HWY_INLINE Vector exp(Vector x) {
        const Hyperbolic parts(x);
        return hn::Mul(hn::Add(parts.cosh, parts.sinh), from_bits(hn::Add(bits_of(set(1)), parts.twos)));
    }

    static HWY_INLINE Vector sinh(Vector x) {
        const Hyperbolic parts(x);
        const Vector up = from_bits(hn::Add(bits_of(set(0.5)), parts.twos));
        const Vector down = from_bits(hn::Sub(bits_of(set(0.5)), parts.twos));
        return hn::MulAdd(parts.sinh, hn::Add(up, down), hn::Mul(parts.cosh, hn::Sub(up, down)));
    }

    // Of a positive, finite x = m · 2^k, with m from √½ to √2.
    static HWY_INLINE Vector log(Vector x) {
        const Bits least = bits_of(set(std::numbers::sqrt2 / 2));
        const Bits biased = hn::ShiftRight<kFractionBits>(hn::Add(bits_of(x), hn::Sub(bits_of(set(1)), least)));
        const Vector m = from_bits(hn::Sub(hn::Add(bits_of(x), bits_of(set(1))), hn::ShiftLeft<kFractionBits>(biased)));
        const Vector k = hn::Sub(from_bits(hn::Add(bits_of(set(kRounder)), biased)),
                                 set(kRounder + std::numeric_limits<T>::max_exponent - 1));
        const Vector s = hn::Div(hn::Sub(m, set(1)), hn::Add(m, set(1)));
        return hn::MulAdd(hn::Add(s, s), sum<kAtanhSeries<T>>(hn::Mul(s, s)), hn::Mul(k, set(std::numbers::ln2)));
    }

    // From −π to π, with −0 as +0.
    static HWY_INLINE Vector atan2(Vector y, Vector x) {
        const Vector low = hn::Min(hn::Abs(x), hn::Abs(y));
        const Vector high = hn::Max(hn::Max(hn::Abs(x), hn::Abs(y)), set(kTiny));
        const auto is_steep = hn::Gt(low, hn::Mul(high, set(std::numbers::sqrt2 - 1)));
        const Vector t =
            hn::Div(hn::Sub(low, hn::IfThenElseZero(is_steep, high)), hn::Add(high, hn::IfThenElseZero(is_steep, low)));
        Vector angle =
            hn::MulAdd(t, sum<kAtanSeries<T>>(hn::Mul(t, t)), hn::IfThenElseZero(is_steep, set(std::numbers::pi / 4)));
        angle = hn::IfThenElse(hn::Gt(hn::Abs(y), hn::Abs(x)), hn::Sub(set(std::numbers::pi / 2), angle), angle);
        angle = hn::IfThenElse(hn::Lt(x, set(0)), hn::Sub(set(std::numbers::pi), angle), angle);
        return hn::IfThenElse(hn::Lt(y, set(0)), hn::Neg(angle), angle);
    }

    // An angle, as some half turns and the rest.
    struct Angle {
        HWY_INLINE explicit Angle(Vector x) {
            const Bits turns = reduce(x, kIsDouble ? 3.14159265346825122834 : 3.140625,
                                      kIsDouble ? 1.21542010130123844986e-10 : 9.67653589793e-4, rest);
            sign = from_bits(hn::ShiftLeft<8 * sizeof(T) - 1>(turns));
        }
        HWY_INLINE Vector sin() const { return hn::Mul(hn::Xor(rest, sign), sum<kSinSeries<T>>(hn::Mul(rest, rest))); }
        HWY_INLINE Vector cos() const { return hn::Xor(sum<kCosSeries<T>>(hn::Mul(rest, rest)), sign); }

        Vector rest;
        Vector sign;
    };

private:
    // Adding this rounds to a whole number, which is then in the lowest bits.
    static constexpr double kRounder = kIsDouble ? 0x1.8p52 : 0x1.8p23;

    static HWY_INLINE Vector set(double value) { return hn::Set(Tag(), static_cast<T>(value)); }
    static HWY_INLINE Bits bits_of(Vector x) { return hn::BitCast(BitsTag(), x); }
    static HWY_INLINE Vector from_bits(Bits bits) { return hn::BitCast(Tag(), bits); }

    // Cody and Waite's reduction, by a unit whose `head` is so short that its multiples are exact. Returns their count.
    static HWY_INLINE Bits reduce(Vector x, double head, double tail, Vector& rest) {
        const Vector rounded = hn::MulAdd(x, set(1 / (head + tail)), set(kRounder));
        const Vector count = hn::Sub(rounded, set(kRounder));
        rest = hn::NegMulAdd(count, set(tail), hn::NegMulAdd(count, set(head), x));
        return bits_of(rounded);
    }

    // Of what is left of x after whole multiples of log 2, whose count `twos` has in the place of an exponent.
    struct Hyperbolic {
        HWY_INLINE explicit Hyperbolic(Vector x) {
            twos = hn::ShiftLeft<kFractionBits>(reduce(x, kIsDouble ? 6.93147180369123816490e-1 : 0.693359375,
                                                       kIsDouble ? 1.90821492927058770002e-10 : -2.12194440e-4, x));
            cosh = sum<kCoshSeries<T>>(hn::Mul(x, x));
            sinh = hn::Mul(x, sum<kSinhSeries<T>>(hn::Mul(x, x)));
        }

        Bits twos;
        Vector cosh;
        Vector sinh;
    };

    // Estrin's scheme, whose chain of dependent operations is far shorter than Horner's.
    template <const auto& kSeries, std::size_t kFirst = 0, std::size_t kCount = kSeries.size()>
    static HWY_INLINE Vector sum(Vector x) {
        if constexpr (kCount == 1) {
            return set(kSeries[kFirst]);
        } else {
            constexpr std::size_t kLower = std::bit_floor(kCount - 1);
            Vector power = x;
            for (std::size_t degree = 1; degree < kLower; degree *= 2) power = hn::Mul(power, power);
            return hn::MulAdd(sum<kSeries, kFirst + kLower, kCount - kLower>(x), power,
                              sum<kSeries, kFirst, kLower>(x));
        }
    }
};

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
