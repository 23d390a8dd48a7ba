#include "jobs/parts/stitch.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/random.hpp"

namespace buddhabrot {
namespace {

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

template <class Sample>
void stitch(const PartGrid& grid, const PartRows& parts, int channels, bool keeps_grain, int first_row,
            std::span<Sample> samples) {
    const Stitcher<Sample> stitcher{grid, parts, static_cast<std::size_t>(channels), keeps_grain};
    for (std::size_t done = 0; done < samples.size(); done += stitcher.channels * grid.whole.size.width)
        stitcher.fill(grid.rows.source(first_row++), &samples[done]);
}

template void stitch(const PartGrid&, const PartRows&, int, bool, int, std::span<std::uint8_t>);
template void stitch(const PartGrid&, const PartRows&, int, bool, int, std::span<std::uint16_t>);

}  // namespace buddhabrot
