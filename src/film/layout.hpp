// Where each pixel of each layer is kept in the film.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "scene/subject.hpp"

namespace buddhabrot {

// The replay kernel reads a pixel from 19 bits of a double, and folding can double a side.
inline constexpr int kMaxFilmSide = 1 << 18;

// Bins are counted in an int.
bool fits_in_film(Size size);

// One axis of the image. A symmetric picture is folded along its mirror line, so that each bin serves two pixels. The
// axis is first padded until that line is in its middle.
struct FilmAxis {
    int pixels = 0;
    int extent = 0;  // in pixels, with the padding
    int offset = 0;  // of pixel 0 in the extent
    bool folded = false;

    int bins() const { return folded ? (extent + 1) / 2 : extent; }
    int bin_at(int position) const { return folded ? std::min(position, extent - 1 - position) : position; }
    // With no branch, the bin at a position is min(position, mirror() − position).
    int mirror() const { return folded ? extent - 1 : 2 * extent; }
    int bin_of(int pixel) const { return bin_at(pixel + offset); }
    // The pixels that show a bin, or −1.
    std::array<int, 2> pixels_of(int bin) const;
    // A bin on the mirror line is its own image, so what lands in it counts twice.
    double gain(int bin) const { return folded && 2 * bin + 1 == extent ? 2 : 1; }
};

// A position along one axis: factors · (Re z, Im z, Re c, Im c) + offset.
struct Affine {
    std::array<double, 4> factors{};
    double offset = 0;
};

struct Projection {
    Affine column;
    Affine row;
};

// The counts of one layer. If another layer plots only points that this one plots too, the plane holds just the rest,
// and the other layer is its base.
struct FilmPlane {
    int base = -1;    // −1 for none
    double unit = 1;  // counts are in multiples of this weight, so that a small Re c or Im c keeps its digits
};

struct FilmLayout {
    // The fixed-point size of a typical deposit. With the fine one, rounding stays far below the noise even where some
    // deposits are much fainter than the rest. The coarse one overflows a staging buffer's counters less often.
    // The finest is for a layer that may have a thousandth of another's light, and needs counters of 32 bits.
    static constexpr double kFinestCounts = 65536;
    static constexpr double kFineCounts = 256;
    static constexpr double kCoarseCounts = 32;

    // With `symmetric`, the film folds if conjugation maps pixels onto pixels. Only Im c ≥ 0 may then be deposited.
    FilmLayout(const Subject& subject, bool symmetric);

    bool folded() const { return columns.folded || rows.folded; }
    std::size_t plane_bins() const { return static_cast<std::size_t>(pitch) * rows.bins(); }

    FilmAxis columns;
    FilmAxis rows;
    int pitch;              // bins per row; odd, so that subsampled bins form diagonals and not columns
    Projection projection;  // into the extents
    double pixel_area;
    int layers;
    bool plots_cycles;  // a cycle's point is deposited once for all its visits, so amounts can be large
    double counts_per_deposit = kFineCounts;
    std::array<FilmPlane, kMaxLayers> planes;
};

}  // namespace buddhabrot
