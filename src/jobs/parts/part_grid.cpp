#include "jobs/parts/part_grid.hpp"

#include <algorithm>

#include "base/allowance.hpp"
#include "render/render.hpp"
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

}  // namespace buddhabrot
