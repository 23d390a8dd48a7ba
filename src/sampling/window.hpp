// A window is a projection that maps a rectangle of the view's plane onto (−1, 1)². A hit is a point of an orbit in it.
#pragma once

#include <optional>

#include "film/layout.hpp"
#include "formula/step.hpp"

namespace buddhabrot {

// The window of the image, doubled in size `levels` times, and its sides multiplied by `widening`.
Projection window_around(const FilmLayout& layout, int levels, double widening);

// The same window, doubled in size `levels` times.
Projection widened(Projection window, int levels);
// How many doublings give a window a half side of at least this many plane units.
int levels_to_reach(const Projection& window, double half_side);

// How fast a window's coordinates change with z, and with c.
double z_gain(const Projection& window);
double c_gain(const Projection& window);

// A box that holds every z that hits the window, with room for rounding. Unset if that depends on c.
std::optional<Box> box_of_z(const Projection& window);

// Where the mirror image of an orbit lands.
Projection conjugated(Projection projection);

inline std::array<double, 2> place_in(const Projection& window, Complex z, Complex c) {
    const auto along = [&](const Affine& side) {
        const auto [z_re, z_im, c_re, c_im] = side.factors;
        return z_re * z.real() + z_im * z.imag() + c_re * c.real() + c_im * c.imag() + side.offset;
    };
    return {along(window.column), along(window.row)};
}

}  // namespace buddhabrot
