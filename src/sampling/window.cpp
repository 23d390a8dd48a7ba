#include "sampling/window.hpp"

#include <algorithm>
#include <cmath>

#include "scene/orbit.hpp"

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

std::optional<Box> box_of_z(const Projection& window) {
    const auto& [column, row] = window;
    const double area = column.factors[0] * row.factors[1] - column.factors[1] * row.factors[0];
    if (c_gain(window) > 0 || area == 0) return std::nullopt;
    const Complex middle = Complex(column.factors[1] * row.offset - row.factors[1] * column.offset,
                                   row.factors[0] * column.offset - column.factors[0] * row.offset) /
                           area;
    const Complex half = Complex(std::abs(column.factors[1]) + std::abs(row.factors[1]),
                                 std::abs(column.factors[0]) + std::abs(row.factors[0])) /
                         std::abs(area);
    // Axes that are nearly parallel magnify the rounding of the middle.
    const double rounding = 0x1p-48 * std::abs(middle) * std::pow(z_gain(window), 2) / std::abs(area);
    return box_around(middle, 1.01 * half + Complex(rounding, rounding));
}

Projection conjugated(Projection projection) {
    for (Affine* side : {&projection.column, &projection.row}) {
        side->factors[1] = -side->factors[1];
        side->factors[3] = -side->factors[3];
    }
    return projection;
}

}  // namespace buddhabrot
