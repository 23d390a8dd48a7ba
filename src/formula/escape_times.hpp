#pragma once

#include <optional>
#include <span>
#include <vector>

#include "formula/compiler.hpp"

namespace buddhabrot {

struct EscapeTest {
    Complex start;  // z₀, before the formula's `first` is added
    double radius;
    int limit;
    std::optional<Complex> julia_c{};  // if it is set, the values are starts, and not values of c
};

// For each c, the first n ≥ 1 with |zₙ| above the radius, or limit + 1. It is quickest if c varies smoothly.
std::vector<int> escape_times(const CompiledFormula& formula, const EscapeTest& test, std::span<const Complex> values);

}  // namespace buddhabrot
