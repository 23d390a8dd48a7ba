// How an image is cut into overlapping parts of one size, and how their pictures are joined.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "io/images.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// One side of the image. Only the larger half of a symmetric one is rendered, and the other shows its mirror image.
struct PartAxis {
    int first = 0;       // of the pixels that are rendered
    int length = 0;      // likewise
    int twice_line = 0;  // of the mirror line's position
    int count = 1;       // of parts
    int margin = 0;      // by which a part reaches past its core at either end

    int core() const { return (length + count - 1) / count; }
    int side() const { return core() + 2 * margin; }
    // The pixel at which a part begins, which can lie outside the image.
    int start(int part) const { return first + part * core() - margin; }
    // The rendered pixel that a pixel shows.
    int source(int pixel) const { return pixel >= first && pixel < first + length ? pixel : twice_line - 1 - pixel; }
};

// Parts are counted row by row.
struct PartGrid {
    PartGrid(Subject image, std::array<int, 2> columns_and_rows);

    int count() const { return columns.count * rows.count; }
    Size part_size() const { return {columns.side(), rows.side()}; }
    std::array<int, 2> corner(int part) const {
        return {columns.start(part % columns.count), rows.start(part / columns.count)};
    }
    Subject subject_of(int part) const;

    Subject whole;
    PartAxis columns;
    PartAxis rows;
};

// Whether the image leaves too little of the memory to be rendered whole.
bool needs_parts(const Subject& subject, const RenderOptions& options);

// The fewest parts that each fit in memory, since a part of any size takes about as long to reach a noise. With their
// mirror images, they are at least `least`.
PartGrid choose_grid(const Subject& subject, int least);

// Fills the bytes with a row of a part's picture.
using PartRows = std::function<void(int part, int row, std::span<char> bytes)>;

// Joins the parts' pictures, which have the channels and bits of `like`. Neighbours are cross-faded where they overlap.
// A mean of two has less grain than either, so with `keeps_grain` each pixel comes from one of them, by chance.
void stitch(const PartGrid& grid, const PartRows& parts, const Raster& like, bool keeps_grain, int first_row,
            std::span<std::uint8_t> rows);

}  // namespace buddhabrot
