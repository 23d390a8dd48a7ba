#pragma once

#include <cstdint>

#include "film/noise.hpp"

namespace buddhabrot {

// A density, its error, and the work behind it. It does not depend on how the film or the sampler work, so it is what
// gets stored.
struct Estimate {
    Density density;
    // Its weight in a mean with other estimates of the subject: about how many deposits make a density of 1 in a pixel.
    double weight = 0;
    LayerNoise noise{};
    std::uint64_t samples = 0;
    double seconds = 0;
    // Distributed as the density's own error is: for two equal halves A and B of the samples, (A − B) / 2. Empty if the
    // halves were not kept.
    Density error{};
};

// A row of the error image, or of a guess at it if the estimate has none.
class ErrorRows {
public:
    // `estimate` must outlive it.
    explicit ErrorRows(const Estimate& estimate);

    // Fills `errors` with a row's columns from `first` on.
    void fill(int layer, int row, int first, std::span<float> errors) const;

private:
    const Density& error_;
    std::vector<ErrorGuess> guesses_;
};

// Makes `total` the weighted mean of itself and an independent estimate of the same subject.
void merge_into(Estimate& total, const Estimate& other);

}  // namespace buddhabrot
