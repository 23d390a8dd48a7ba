// A formula's functions, to the last few bits of `real`. GLSL has none for doubles, and promises little for floats.
// src/gpu/shader.cpp puts the series and constants of src/formula/series.hpp first.
// Some drivers refuse letters other than ASCII, even in comments.

#if DOUBLES
const int kFractionBits = 20, kExponentBias = 1023;  // in the upper word

uint upper_word(real x) { return unpackDouble2x32(x).y; }
real with_upper_word(real x, uint word) { return packDouble2x32(uvec2(unpackDouble2x32(x).x, word)); }
real unpacked(uvec2 words) { return packDouble2x32(words); }
#else
const int kFractionBits = 23, kExponentBias = 127;

uint upper_word(real x) { return floatBitsToUint(x); }
real with_upper_word(real x, uint word) { return uintBitsToFloat(word); }
real unpacked(uvec2 words) { return uintBitsToFloat(words.x); }
#endif

const uint kInfinityWord = uint(2 * kExponentBias + 1) << kFractionBits;

// By its bits, since a driver may assume that a comparison never meets NaN.
bool is_finite(real x) { return (upper_word(x) & kInfinityWord) != kInfinityWord; }
real infinity() { return with_upper_word(real(0), kInfinityWord); }
real not_a_number() { return with_upper_word(real(0), 0x7FFFFFFFu); }
real two_to(int exponent) { return with_upper_word(real(0), uint(exponent + kExponentBias) << kFractionBits); }

// x - count * unit, by Cody and Waite's range reduction.
real less_multiples(real x, real count, pair unit) {
    precise real rest = fma(-count, unit.y, fma(-count, unit.x, x));
    return rest;
}

// up * e^x + down * e^-x
real exponentials(real x, real up, real down) {
    real beyond = x < 0 && down == 0 ? real(0) : !is_finite(x) ? x : x > 0 ? infinity() : -infinity();
    real twos = floor(x * 1.442695 + 0.5);
    real rest = less_multiples(x, twos, kLog2);
    up *= two_to(int(twos));
    down *= two_to(-int(twos));
    precise real result = rest * sinh_series(rest * rest) * (up - down) + cosh_series(rest * rest) * (up + down);
    return !is_finite(x) || abs(x) > kLargestExponent ? beyond : result;
}

real exp_of(real x) { return exponentials(x, real(1), real(0)); }
real sinh_of(real x) { return exponentials(x, real(0.5), real(-0.5)); }

// Of a squared length.
real log_of(real x) {
    int twos = int(upper_word(x) >> kFractionBits) - kExponentBias;
    bool is_zero = x <= 0 || twos == -kExponentBias;
    real rest = with_upper_word(x, upper_word(x) - (uint(twos) << kFractionBits));
    if (rest > 1.4142) {
        rest /= 2;
        ++twos;
    }
    precise real s = (rest - 1) / (rest + 1);
    // NVIDIA's compiler fails on a negated integer that becomes a double, so the unit has the sign.
    real result = less_multiples(2 * s * atanh_series(s * s), real(twos), -kLog2);
    return !is_finite(x) ? x : is_zero ? -infinity() : result;
}

// An angle that has no digits left counts as 0.
real sine_of(real x, bool is_cosine) {
    real halves = floor(x * (1 / (kHalfTurn.x + kHalfTurn.y)) + 0.5);
    real rest = abs(x) < kLargestAngle ? less_multiples(x, halves, kHalfTurn) : real(0);
    precise real value = is_cosine ? cos_series(rest * rest) : rest * sin_series(rest * rest);
    return !is_finite(x) ? not_a_number() : halves == 2 * floor(halves / 2) ? value : -value;
}

// From -pi to pi, with -0 as +0.
real angle_of(real y, real x) {
    const real kQuarter = (kHalfTurn.x + kHalfTurn.y) / 2;
    real low = min(abs(x), abs(y));
    real high = max(abs(x), abs(y));
    bool is_steep = low > 0.4142 * high;
    precise real t = high > 0 ? (is_steep ? low - high : low) / (is_steep ? low + high : high) : real(0);
    precise real angle = t * atan_series(t * t) + (is_steep ? kQuarter / 2 : real(0));
    if (abs(y) > abs(x)) angle = kQuarter - angle;
    if (x < 0) angle = 2 * kQuarter - angle;
    return y < 0 ? -angle : angle;
}
