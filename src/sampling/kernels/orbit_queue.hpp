#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <memory>

namespace buddhabrot {

// The most orbits that a kernel handles at once, in doubles. It may read and write that far past the end of a queue.
inline constexpr int kWidestGroup = 48;
// So many times as many fit in floats, there and in a queue.
template <class T>
inline constexpr int kPerDouble = sizeof(double) / sizeof(T);
// The most that are replayed at once, likewise.
inline constexpr int kWidestReplay = 32;

// A weight's lowest bits are a random fraction, with which its deposits are rounded to whole counts without bias.
// Floats have no bits to spare, so their weights are rounded in that way as they are drawn.
inline constexpr int kDitherBits = 20;
inline constexpr std::uint64_t kDitherMask = (std::uint64_t{1} << kDitherBits) - 1;

inline double with_dither(double weight, std::uint64_t random) {
    return std::bit_cast<double>((std::bit_cast<std::uint64_t>(weight) & ~kDitherMask) | (random & kDitherMask));
}

// Orbits that have come equally far, a column for each field so that they load as vectors. A queue holds either doubles
// or floats for all of its life.
class OrbitQueue {
public:
    enum Field { kCRe, kCIm, kWeight, kZRe, kZIm, kStartRe, kStartIm, kPeriod, kPrevRe, kPrevIm, kFields };

    // With its padding, not a multiple of 512, so that the columns do not share cache sets.
    static constexpr int kCapacity = 344;
    template <class T>
    static constexpr std::ptrdiff_t kColumnLength = std::ptrdiff_t{kCapacity + kWidestGroup} * kPerDouble<T>;

    template <class T>
    T* column(Field field) {
        return reinterpret_cast<T*>(storage_->bytes.data()) + field * kColumnLength<T>;
    }
    template <class T>
    const T* column(Field field) const {
        return reinterpret_cast<const T*>(storage_->bytes.data()) + field * kColumnLength<T>;
    }

    int size = 0;

private:
    struct alignas(64) Storage {
        std::array<std::byte, kFields * kColumnLength<double> * sizeof(double)> bytes;
    };
    std::unique_ptr<Storage> storage_ = std::make_unique<Storage>();
};

}  // namespace buddhabrot
