// Joins the pictures of overlapping parts.
#pragma once

#include <functional>
#include <span>

#include "jobs/parts/part_grid.hpp"

namespace buddhabrot {

// Fills the bytes with a row of a part's picture.
using PartRows = std::function<void(int part, int row, std::span<char> bytes)>;

// Fills `samples` with whole rows of the image. Neighbours are cross-faded where they overlap. A mean of two has less
// grain than either, so with `keeps_grain` each pixel comes from one of them, by chance.
template <class Sample>
void stitch(const PartGrid& grid, const PartRows& parts, int channels, bool keeps_grain, int first_row,
            std::span<Sample> samples);

}  // namespace buddhabrot
