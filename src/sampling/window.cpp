#include "sampling/window.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

double gain(const Projection& window, int first) {
    const auto squared = [first](const Affine& side) {
        return squared_length({side.factors[first], side.factors[first + 1]});
    };
    return std::sqrt(std::max(squared(window.column), squared(window.row)));
}

}  // namespace

Projection window_around(const FilmLayout& layout, int levels, double widening) {
    const auto normalised = [levels, widening](Affine affine, const FilmAxis& axis) {
        const double scale = std::ldexp(2.0 / widening / axis.extent, -levels);
        for (double& factor : affine.factors) factor *= scale;
        affine.offset = (affine.offset - axis.extent / 2.0) * scale;
        return affine;
    };
    return {normalised(layout.projection.column, layout.columns), normalised(layout.projection.row, layout.rows)};
}

Projection widened(Projection window, int levels) {
    for (Affine* side : {&window.column, &window.row}) {
        for (double& factor : side->factors) factor = std::ldexp(factor, -levels);
        side->offset = std::ldexp(side->offset, -levels);
    }
    return window;
}

int levels_to_reach(const Projection& window, double half_side) {
    return std::max(0, static_cast<int>(std::ceil(std::log2((z_gain(window) + c_gain(window)) * half_side))));
}

double z_gain(const Projection& window) {
    return gain(window, 0);
}

double c_gain(const Projection& window) {
    return gain(window, 2);
}

Projection conjugated(Projection projection) {
    for (Affine* side : {&projection.column, &projection.row}) {
        side->factors[1] = -side->factors[1];
        side->factors[3] = -side->factors[3];
    }
    return projection;
}

}  // namespace buddhabrot
