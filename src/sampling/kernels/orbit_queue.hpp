#pragma once

#include <bit>
#include <cstdint>
#include <vector>

namespace buddhabrot {

// The most orbits that a kernel handles at once. It may read and write that far past the end of a queue.
inline constexpr int kWidestGroup = 48;
// The most that are replayed at once.
inline constexpr int kWidestReplay = 16;

// A weight's lowest bits are a random fraction, with which its deposits are rounded to whole counts without bias.
inline constexpr int kDitherBits = 20;
inline constexpr std::uint64_t kDitherMask = (std::uint64_t{1} << kDitherBits) - 1;

inline double with_dither(double weight, std::uint64_t random) {
    return std::bit_cast<double>((std::bit_cast<std::uint64_t>(weight) & ~kDitherMask) | (random & kDitherMask));
}

// Orbits that have come equally far, a column for each field so that they load as vectors.
class OrbitQueue {
public:
    enum Field { kCRe, kCIm, kWeight, kZRe, kZIm, kStartRe, kStartIm, kPeriod, kPrevRe, kPrevIm, kFields };

    // With its padding, not a multiple of 512, so that the columns do not share cache sets.
    static constexpr int kCapacity = 344;
    static constexpr int kColumnLength = kCapacity + kWidestGroup;

    double* operator[](Field field) { return values_.data() + std::ptrdiff_t{field} * kColumnLength; }
    const double* operator[](Field field) const { return values_.data() + std::ptrdiff_t{field} * kColumnLength; }

    int size = 0;

private:
    std::vector<double> values_ = std::vector<double>(std::size_t{kFields} * kColumnLength);
};

}  // namespace buddhabrot
