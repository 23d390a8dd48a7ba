// Formulas such as c*z*(1 - z) or c*z*log(z), whose orbits go nowhere from their z₀.
#pragma once

#include <optional>
#include <string>

#include "scene/subject.hpp"

namespace buddhabrot {

struct DeadStart {
    bool is_fixed_point;      // else the formula has no finite value there
    std::string_view remedy;  // a value of `first` from which orbits were seen to move and escape, or empty

    std::string message() const;
};

std::optional<DeadStart> dead_start_of(const Fractal& fractal);

}  // namespace buddhabrot
