// Moves densities from one grid of pixels to another.
#pragma once

#include <climits>
#include <glm/mat3x3.hpp>
#include <span>

#include "film/estimate.hpp"

namespace buddhabrot {

// Takes (column, row, 1) in an image of `from`, unrounded, to the same place in an image of `to`. Views on other axes
// have no place in common, and are laid centre on centre.
glm::dmat3 pixel_mapping(const Subject& from, const Subject& to);
// The same for two images that show the same area.
glm::dmat3 pixel_mapping(Size from, Size to);

// One layer, on a grid of `size` that `to_source` maps into the source. It is interpolated by a cubic, filtered where
// it shrinks, and copied where the grids coincide. Beyond the source's edges, the nearest pixel is repeated.
Density resampled(const Density& source, int layer, const glm::dmat3& to_source, Size size);

// The means of 2×2 pixels. A last odd row or column stands alone.
Density halved(const Density& density);
// A row of the first layer at twice the size, by linear interpolation.
void enlarge_row(const Density& half, int row, std::span<float> values);

// `size`, scaled down evenly if a side is longer than `longest_side`.
Size fitted_size(Size size, int longest_side);
// Each pixel is the mean of those that it covers. `size` is nowhere larger than the density's.
Density averaged_down(const Density& density, Size size);
// With its error image. One that it lacks is guessed first, if it is wanted.
void average_down(Estimate& estimate, Size size, bool with_error);
// The same for one layer, from at most `most_probes` pixels across each block, which are spread evenly. Zeros for a
// layer that the density lacks.
std::vector<float> block_means(const Density& density, int layer, Size grid, int most_probes = INT_MAX);

}  // namespace buddhabrot
