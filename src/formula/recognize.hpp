#pragma once

#include <optional>

#include "formula/expression.hpp"
#include "formula/formula.hpp"

namespace buddhabrot {

struct PowerMap {
    Formula formula;  // a row of kFormulas, or other folds with no name
    double power;
};

// The step after(before(z)^power) + c that an expression is proved to equal, if any, with 1 < power ≤ 16.
std::optional<PowerMap> recognize(const Expression& step, const Variables& parameters);

}  // namespace buddhabrot
