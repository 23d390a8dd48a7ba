#include "sampling/cells/draws.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace buddhabrot {

// The steps of Roberts's sequence R_d (2018) over the d coordinates that vary: powers of 1/g, where g^(d+1) = g + 1.
std::array<std::uint64_t, 5> shared_sequence_steps(const Domain& domain) {
    const Box region = domain.dynamics.julia_c ? Box{} : domain.region.value_or(Box{});
    const Box& start = domain.subject.fractal.start;
    const std::array lengths{region.width(), region.height(), start.width(), start.height()};
    const auto dimensions =
        static_cast<double>(std::count_if(lengths.begin(), lengths.end(), [](double length) { return length > 0; }));
    double root = 2;
    for (int i = 0; i < 100; ++i) root = std::pow(1 + root, 1 / (std::max(dimensions, 1.0) + 1));
    std::array<std::uint64_t, 5> steps{};
    double step = 1;
    for (std::size_t i = 0; i < lengths.size(); ++i) {
        // Odd, so that the sequence does not repeat within 2⁶⁴ samples.
        if (lengths[i] > 0) steps[i] = static_cast<std::uint64_t>(std::ldexp(step /= root, 64)) | 1;
    }
    steps[4] = static_cast<std::uint64_t>(std::ldexp(std::numbers::sqrt2 - 1, 64)) | 1;
    return steps;
}

std::array<std::uint64_t, 5> sequence_steps(const Domain& domain) {
    std::array<std::uint64_t, 5> steps = shared_sequence_steps(domain);
    for (std::uint64_t& step : steps) step *= domain.context.ranks;
    return steps;
}

}  // namespace buddhabrot
