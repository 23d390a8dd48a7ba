#include "jobs/parts/part_grid.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/parallel.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// As far as the denoiser reaches. Small parts make do with less, since a part fades out towards its edge anyway.
constexpr int kWidestMargin = 256;
constexpr int kCoreOverMargin = 20;
// The two halves of the film, the density, its error, and the staging buffers of two threads.
constexpr double kPartBytesPerValue = 28;
// Larger parts would save little time, and a kill would lose more.
constexpr double kMostPartBytes = 3e9;
// The rest is for the program, its threads and the denoiser.
constexpr double kShareOfMemory = 0.8;
constexpr double kProgramBytes = 3e8;
constexpr int kShortestCore = 8;

double bytes_for_images() {
    return kShareOfMemory * std::max(static_cast<double>(memory_allowance()) - kProgramBytes, kProgramBytes / 8);
}

PartAxis part_axis(const FilmAxis& film, int count) {
    return {film.offset > 0 ? film.pixels - film.bins() : 0, film.bins(), film.extent - 2 * film.offset, count};
}

template <class Sample>
struct Stitcher {
    const PartGrid& grid;
    const PartRows& parts;
    std::size_t channels;
    bool keeps_grain;

    // Moves a pixel towards that of the next part, which began `depth` pixels before. `place` names the pixel.
    void fade(Sample* pixel, const Sample* next, const PartAxis& axis, int depth, std::uint64_t place) const {
        float share = (static_cast<float>(depth) + 0.5F) / static_cast<float>(2 * axis.margin);
        if (keeps_grain) share = share > static_cast<float>(mix(&axis == &grid.rows, place) >> 40) * 0x1p-24F ? 1 : 0;
        for (std::size_t i = 0; i < channels; ++i)
            pixel[i] = static_cast<Sample>(pixel[i] + share * (next[i] - pixel[i]) + 0.5F);  // NOLINT: not negative
    }

    // A row of the image as one row of parts has it, from the first part's start on.
    std::vector<Sample> across(int part_row, int row) const {
        const PartAxis& axis = grid.columns;
        std::vector<Sample> joined(channels * (axis.count * axis.core() + 2 * axis.margin));
        std::vector<Sample> own(channels * axis.side());
        for (int part = 0; part < axis.count; ++part) {
            parts(part_row * axis.count + part, row - grid.rows.start(part_row),
                  {reinterpret_cast<char*>(own.data()), own.size() * sizeof(Sample)});
            Sample* const target = &joined[channels * part * axis.core()];
            const int overlap = part > 0 ? 2 * axis.margin : 0;
            for (int x = 0; x < overlap; ++x)
                fade(target + channels * x, &own[channels * x], axis, x, mix(row, axis.start(part) + x));
            std::copy(own.begin() + channels * overlap, own.end(), target + channels * overlap);
        }
        return joined;
    }

    void fill(int row, Sample* target) const {
        const PartAxis& axis = grid.rows;
        const int part_row = std::min((row - axis.start(0)) / axis.core(), axis.count - 1);
        const int depth = row - axis.start(part_row);
        const bool overlaps = part_row > 0 && depth < 2 * axis.margin;
        std::vector<Sample> joined = across(overlaps ? part_row - 1 : part_row, row);
        const std::vector<Sample> next = overlaps ? across(part_row, row) : std::vector<Sample>();
        for (std::size_t i = 0; i < next.size(); i += channels) fade(&joined[i], &next[i], axis, depth, mix(row, i));
        const PartAxis columns = grid.columns;
        for (int column = 0, width = grid.whole.size.width; column < width; ++column) {
            const Sample* const pixel = &joined[channels * (columns.source(column) - columns.first + columns.margin)];
            for (std::size_t i = 0; i < channels; ++i) *target++ = pixel[i];
        }
    }
};

}  // namespace

// The image may be too large for a film, but one row or column of it folds as it would.
PartGrid::PartGrid(Subject image, std::array<int, 2> columns_and_rows)
    : whole(std::move(image)),
      columns(part_axis(film_layout(cropped(whole, {}, {whole.size.width, 1})).columns, columns_and_rows[0])),
      rows(part_axis(film_layout(cropped(whole, {}, {1, whole.size.height})).rows, columns_and_rows[1])) {
    for (PartAxis* axis : {&columns, &rows})
        axis->margin = std::clamp(axis->core() / kCoreOverMargin, 1, kWidestMargin);
}

Subject PartGrid::subject_of(int part) const {
    return cropped(whole, corner(part), part_size());
}

bool needs_parts(const Subject& subject, const RenderOptions& options) {
    // The threads must not change the picture, and make do with the memory that is left.
    const RenderOptions least{.sampler = options.sampler, .threads = 1, .staging_bytes = 0, .device = options.device};
    return !fits_in_film(subject.size) || static_cast<double>(render_memory_bytes(subject, least)) > bytes_for_images();
}

PartGrid choose_grid(const Subject& subject, int least) {
    const double most_pixels =
        std::min(bytes_for_images(), kMostPartBytes) / kPartBytesPerValue / static_cast<double>(subject.layers.size());
    for (std::array counts{1, 1};;) {
        PartGrid grid(subject, counts);
        const Size size = grid.part_size();
        const bool is_mirrored = Size{grid.columns.length, grid.rows.length} != subject.size;
        const bool fits = static_cast<double>(size.pixels()) <= most_pixels && fits_in_film(size);
        if (fits && (grid.count() * (is_mirrored ? 2 : 1) >= least ||
                     std::max(grid.columns.core(), grid.rows.core()) < 2 * kShortestCore))
            return grid;
        ++counts[grid.columns.core() > grid.rows.core() ? 0 : 1];
    }
}

void stitch(const PartGrid& grid, const PartRows& parts, const Raster& like, bool keeps_grain, int first_row,
            std::span<std::uint8_t> rows) {
    visit_samples(rows, like.bits, [&]<class Sample>(std::span<Sample> samples) {
        const Stitcher<Sample> stitcher{grid, parts, static_cast<std::size_t>(like.channels), keeps_grain};
        for (std::size_t done = 0; done < samples.size(); done += stitcher.channels * grid.whole.size.width)
            stitcher.fill(grid.rows.source(first_row++), &samples[done]);
    });
}

}  // namespace buddhabrot
