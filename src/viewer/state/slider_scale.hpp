#pragma once

#include <algorithm>
#include <cmath>

namespace buddhabrot {

// The values along a slider. They are round ones, so that dragging can land on 2 or on 5000.
struct SliderScale {
    double least = 0;
    double most = 1;
    bool logarithmic = false;       // with `least` 0, the rest of the slider starts at `step`
    double step = 0.01;             // the finest
    bool ends_in_no_limit = false;  // `most` is shown as that

    // From 0 at the left end to 1 at the right.
    double share_of(double value) const {
        if (!logarithmic) return std::clamp((value - least) / (most - least), 0.0, 1.0);
        return value <= first() ? 0 : std::min(std::log(value / first()) / std::log(most / first()), 1.0);
    }

    double value_at(double share) const {
        if (share <= 0) return least;
        const double value = logarithmic ? first() * std::pow(most / first(), share) : std::lerp(least, most, share);
        const double unit = logarithmic ? std::max(step, std::pow(10, std::floor(std::log10(value)) - 1)) : step;
        // Dividing by 100 gives the double nearest to a decimal; multiplying by 0.01 may not.
        const double steps = std::round(value / unit);
        return std::clamp(unit < 1 ? steps / std::round(1 / unit) : steps * unit, least, most) + 0.0;
    }

private:
    double first() const { return least > 0 ? least : step / 2; }
};

}  // namespace buddhabrot
