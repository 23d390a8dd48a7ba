#pragma once

#include <array>
#include <string>

#include "scene/random.hpp"

namespace buddhabrot {

// With every function, operator and variable in turn.
inline std::string random_formula(Random& random, int depth) {
    const auto one_of = [&](const auto& list) { return std::string(list[random.bits() % list.size()]); };
    if (depth == 0) return one_of(std::array{"z", "z", "z", "c", "c", "prev", "a", "b", "0.7", "0.3i", "2", "power"});
    const std::string first = random_formula(random, depth - 1);
    const std::uint64_t kind = random.bits() % 8;
    if (kind < 3)
        return one_of(std::array{"conj", "re", "im", "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh",
                                 "tanh", "asin", "acos", "atan", "arg", "cot", "-"}) +
               "(" + first + ")";
    if (kind == 3)
        return "(" + first + ")^" + one_of(std::array{"2", "3", "-2", "0.5", "2.5", "-1.5", "1.3", "a", "c", "0"});
    const std::string operation = one_of(std::array{" + ", " - ", "*", "*", "/"});
    return "(" + first + operation + random_formula(random, depth - 1) + ")";
}

}  // namespace buddhabrot
