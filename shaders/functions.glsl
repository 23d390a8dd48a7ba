// A formula's functions, to the last few bits of `real`. GLSL has none for doubles, and promises little for floats.
// src/gpu/shader.cpp puts the series first. All but exp's take x squared, and the odd ones leave out a factor of x.
// Some drivers refuse letters other than ASCII, even in comments.

#if DOUBLES
const int kFractionBits = 20, kExponentBias = 1023;  // in the upper word
const real kLargestExponent = 706;
// In two parts, the first so short that its multiples are exact.
const pair kLog2 = pair(6.93147180369123816490e-1lf, 1.90821492927058770002e-10lf);
const pair kQuarterTurn = pair(1.57079632673412561417lf, 6.07710050650619224932e-11lf);

uint upper_word(real x) { return unpackDouble2x32(x).y; }
real with_upper_word(real x, uint word) { return packDouble2x32(uvec2(unpackDouble2x32(x).x, word)); }
real unpacked(uvec2 words) { return packDouble2x32(words); }
#else
const int kFractionBits = 23, kExponentBias = 127;
const real kLargestExponent = 87;
const pair kLog2 = pair(0.693359375, -2.12194440e-4);
const pair kQuarterTurn = pair(1.5703125, 4.83826795e-4);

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

real exp_of(real x) {
    if (x < -kLargestExponent) return real(0);
    if (!is_finite(x)) return x;
    if (x > kLargestExponent) return infinity();
    real twos = floor(x * 1.442695 + 0.5);
    return exp_series(less_multiples(x, twos, kLog2)) * two_to(int(twos));
}

real sinh_of(real x) {
    precise real far = exp_of(abs(x));
    if (is_finite(far)) far = (far - 1 / far) / 2;
    precise real result = abs(x) < 0.75 ? x * sinh_series(x * x) : x < 0 ? -far : far;
    return result;
}

// Of a squared length.
real log_of(real x) {
    if (!is_finite(x)) return x;
    int twos = int(upper_word(x) >> kFractionBits) - kExponentBias;
    if (x <= 0 || twos == -kExponentBias) return -infinity();
    real rest = with_upper_word(x, upper_word(x) - (uint(twos) << kFractionBits));
    if (rest > 1.4142) {
        rest /= 2;
        ++twos;
    }
    precise real s = (rest - 1) / (rest + 1);
    return less_multiples(2 * s * atanh_series(s * s), real(-twos), kLog2);
}

// Of x plus some quarter turns. An angle that has no digits left counts as 0.
real sine_of(real x, int more_quarters) {
    if (!is_finite(x)) return not_a_number();
    real quarters = floor(x * (1 / (kQuarterTurn.x + kQuarterTurn.y)) + 0.5);
    real rest = less_multiples(x, quarters, kQuarterTurn);
    if (abs(rest) > 1) rest = 0;
    int quadrant = int(quarters - 4 * floor(quarters / 4)) + more_quarters;
    precise real value = (quadrant & 1) == 0 ? rest * sinh_series(-rest * rest) : cosh_series(-rest * rest);
    return (quadrant & 2) == 0 ? value : -value;
}

// From -pi to pi, with -0 as +0.
real angle_of(real y, real x) {
    const real kQuarter = kQuarterTurn.x + kQuarterTurn.y;
    real low = min(abs(x), abs(y));
    real high = max(abs(x), abs(y));
    bool is_steep = low > 0.4142 * high;
    precise real t = high > 0 ? (is_steep ? low - high : low) / (is_steep ? low + high : high) : real(0);
    precise real angle = t * atanh_series(-t * t) + (is_steep ? kQuarter / 2 : real(0));
    if (abs(y) > abs(x)) angle = kQuarter - angle;
    if (x < 0) angle = 2 * kQuarter - angle;
    return y < 0 ? -angle : angle;
}
