#include "tone/resample.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <glm/common.hpp>
#include <numeric>
#include <utility>
#include <vector>

#include "scene/viewport.hpp"

namespace buddhabrot {
namespace {

// In pixels. Grids that differ by less coincide.
constexpr double kNegligibleShift = 0.01;

double catmull_rom(double distance) {
    const double x = std::abs(distance);
    return x < 1 ? (1.5 * x - 2.5) * x * x + 1 : x < 2 ? ((-0.5 * x + 2.5) * x - 4) * x + 2 : 0;
}

// The filter along one side: each pixel is a weighted sum of `count` neighbouring pixels of the source.
struct Taps {
    // The position x lies at step · x + offset in the source.
    Taps(int pixels, int source_pixels, double step, double offset) : firsts(pixels) {
        const bool is_shift =
            std::abs(std::abs(step) - 1) * pixels + std::abs(offset - std::round(offset)) < kNegligibleShift;
        const double width = std::clamp<double>(std::abs(step), 1, source_pixels);
        const int reach = is_shift ? 1 : 2 * static_cast<int>(std::ceil(2 * width));
        count = std::min(reach, source_pixels);
        weights.resize(firsts.size() * count);
        for (int pixel = 0; pixel < pixels; ++pixel) {
            const double middle = std::clamp(step * (pixel + 0.5) + offset - 0.5, 0.0, source_pixels - 1.0);
            const auto first = static_cast<int>(std::floor(middle + 1 - reach / 2.0));
            firsts[pixel] = std::clamp(first, 0, source_pixels - count);
            const std::span own(weights.data() + std::size_t{1} * pixel * count, count);
            for (int tap = first; tap < first + reach; ++tap) {
                own[std::clamp(tap, 0, source_pixels - 1) - firsts[pixel]] +=
                    static_cast<float>(catmull_rom((tap - middle) / width));
            }
            const float sum = std::accumulate(own.begin(), own.end(), 0.0F);
            for (float& weight : own) weight /= sum;
        }
    }

    int count;
    std::vector<int> firsts;
    std::vector<float> weights;
};

// A `kCount` that is known unrolls the sum. 0 stands for any.
template <int kCount>
void filter_row(const Taps& taps, const float* source, std::span<float> values) {
    const int count = kCount > 0 ? kCount : taps.count;
    const float* weights = taps.weights.data();
    for (std::size_t x = 0; x < values.size(); ++x, weights += count) {
        const float* const near = source + taps.firsts[x];
        float sum = 0;
        for (int tap = 0; tap < count; ++tap) sum += weights[tap] * near[tap];
        values[x] = sum;
    }
}

void resample_separably(const Density& source, int layer, const glm::dmat3& to_source, Density& image) {
    const Taps across(image.size.width, source.size.width, to_source[0][0], to_source[2][0]);
    const Taps down(image.size.height, source.size.height, to_source[1][1], to_source[2][1]);
    const auto filter = across.count == 1 ? filter_row<1> : across.count == 4 ? filter_row<4> : filter_row<0>;
    // The source's rows that were last filtered, each in the slot of its number modulo their count.
    Density filtered({image.size.width, down.count}, 1);
    std::vector<int> held(down.count, -1);
    for (int row = 0; row < image.size.height; ++row) {
        const std::span<float> values = image.row(0, row);
        std::ranges::fill(values, 0.0F);
        for (int tap = 0; tap < down.count; ++tap) {
            const int line = down.firsts[row] + tap;
            const std::span<float> slot = filtered.row(0, line % down.count);
            if (std::exchange(held[line % down.count], line) != line)
                filter(across, source.row(layer, line).data(), slot);
            const float weight = down.weights[std::size_t{1} * row * down.count + tap];
            for (std::size_t x = 0; x < values.size(); ++x) values[x] += weight * slot[x];
        }
    }
}

void resample_turned(const Density& source, int layer, const glm::dmat3& to_source, Density& image) {
    const int width = source.size.width;
    const int height = source.size.height;
    const float* const pixels = source.layer(layer).data();
    // Just inside the last pixels, so that each place has a pixel to its right and one below.
    const glm::vec2 last = glm::vec2(width - 1, height - 1) * (1 - 0x1p-23F);
    const std::ptrdiff_t right = width > 1 ? 1 : 0;
    const std::ptrdiff_t down = height > 1 ? width : 0;
    const glm::vec2 step(to_source[0]);
    // The places are found in a loop of their own, which is vectorised.
    std::vector<int> corners(image.size.width);
    std::vector<glm::vec2> shares(image.size.width);
    for (int row = 0; row < image.size.height; ++row) {
        const glm::vec2 start(to_source * glm::dvec3(0.5, row + 0.5, 1) - 0.5);
        for (int column = 0; column < std::ssize(corners); ++column) {
            const glm::vec2 place = glm::min(glm::max(start + static_cast<float>(column) * step, 0.0F), last);
            const glm::ivec2 corner(place);
            corners[column] = corner.y * width + corner.x;
            shares[column] = place - glm::vec2(corner);
        }
        float* const values = image.row(0, row).data();
        for (std::size_t column = 0; column < corners.size(); ++column) {
            const auto along = [&](const float* left) { return *left + shares[column].x * (left[right] - *left); };
            const float above = along(pixels + corners[column]);
            values[column] = above + shares[column].y * (along(pixels + corners[column] + down) - above);
        }
    }
}

// `rows(layer, row)` gives the values of an image of the size `from`.
template <class Rows>
Density averaged_rows(Size from, int layers, Size size, Rows rows) {
    const auto edge = [](std::size_t index, int whole, int parts) { return index * whole / parts; };
    Density small(size, layers);
    float* out = small.values.data();
    std::vector<float> sums(from.width);
    for (int layer = 0; layer < layers; ++layer) {
        for (int row = 0; row < size.height; ++row) {
            const std::size_t top = edge(row, from.height, size.height);
            const std::size_t bottom = edge(row + 1, from.height, size.height);
            std::ranges::fill(sums, 0.0F);
            for (std::size_t line = top; line < bottom; ++line)
                std::ranges::transform(sums, rows(layer, static_cast<int>(line)), sums.begin(), std::plus{});
            for (int column = 0; column < size.width; ++column) {
                const std::size_t left = edge(column, from.width, size.width);
                const std::size_t right = edge(column + 1, from.width, size.width);
                *out++ = std::accumulate(sums.data() + left, sums.data() + right, 0.0F) /
                         static_cast<float>((right - left) * (bottom - top));
            }
        }
    }
    return small;
}

// The pixels along one side that stand for each block.
struct BlockProbes {
    BlockProbes(int side, std::int64_t blocks, int most_probes) {
        for (std::int64_t block = 0; block < blocks; ++block) {
            const auto first = static_cast<int>(block * side / blocks);
            const auto length = static_cast<int>((block + 1) * side / blocks) - first;
            const int count = std::min(length, most_probes);
            for (int probe = 0; probe < count; ++probe)
                pixels.push_back(first + (2 * probe + 1) * length / (2 * count));
            starts.push_back(pixels.size());
        }
    }
    std::span<const int> of(int block) const {
        return {pixels.data() + starts[block], pixels.data() + starts[block + 1]};
    }

    std::vector<int> pixels;
    std::vector<std::size_t> starts{0};
};

}  // namespace

glm::dmat3 pixel_mapping(const Subject& from, const Subject& to) {
    const Viewport first(from.view, from.size);
    const Viewport second(to.view, to.size);
    // Only differences enter, so that nothing is lost at any zoom.
    const auto moved = [&](Point plane_offset) {
        const Point pixels = second.pixel_offset(plane_offset);
        return glm::dvec3(pixels[0], pixels[1], 0);
    };
    glm::dvec3 corner = glm::dvec3(to.size.width / 2.0, to.size.height / 2.0, 1) -
                        moved(first.plane_offset({from.size.width / 2.0, from.size.height / 2.0}));
    if (from.view.axes == to.view.axes)
        corner += moved({from.view.center[0] - to.view.center[0], from.view.center[1] - to.view.center[1]});
    return {moved(first.plane_offset({1, 0})), moved(first.plane_offset({0, 1})), corner};
}

glm::dmat3 pixel_mapping(Size from, Size to) {
    return {1.0 * to.width / from.width, 0, 0, 0, 1.0 * to.height / from.height, 0, 0, 0, 1};
}

Density resampled(const Density& source, int layer, const glm::dmat3& to_source, Size size) {
    Density image;
    image.reshape(size, 1);
    const double slant = std::abs(to_source[0][1]) * size.width + std::abs(to_source[1][0]) * size.height;
    (slant < kNegligibleShift ? resample_separably : resample_turned)(source, layer, to_source, image);
    return image;
}

Density halved(const Density& density) {
    const auto [width, height] = density.size;
    Density half;
    half.reshape({(width + 1) / 2, (height + 1) / 2}, density.layers);
    for (int layer = 0; layer < half.layers; ++layer) {
        for (int row = 0; row < half.size.height; ++row) {
            const float* const upper = density.row(layer, 2 * row).data();
            const float* const lower = density.row(layer, std::min(2 * row + 1, height - 1)).data();
            const std::span<float> means = half.row(layer, row);
            means.back() = upper[width - 1] / 2 + lower[width - 1] / 2;
            for (std::ptrdiff_t x = 0; x < width / 2; ++x)
                means[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4;
        }
    }
    return half;
}

void enlarge_row(const Density& half, int row, std::span<float> values) {
    const float* const near = half.row(0, row / 2).data();
    const float* const far = half.row(0, std::clamp(row / 2 + (row % 2 == 0 ? -1 : 1), 0, half.size.height - 1)).data();
    const auto column = [=](std::size_t x) { return 0.75F * near[x] + 0.25F * far[x]; };
    values.front() = column(0);
    values.back() = column(half.size.width - 1);
    for (std::size_t x = 0; x < (values.size() - 1) / 2; ++x) {
        values[2 * x + 1] = 0.75F * column(x) + 0.25F * column(x + 1);
        values[2 * x + 2] = 0.25F * column(x) + 0.75F * column(x + 1);
    }
}

Size fitted_size(Size size, int longest_side) {
    const double scale = std::min(1.0, static_cast<double>(longest_side) / std::max(size.width, size.height));
    const auto scaled = [scale](int side) { return std::max(1, static_cast<int>(std::lround(side * scale))); };
    return {scaled(size.width), scaled(size.height)};
}

Density averaged_down(const Density& density, Size size) {
    return averaged_rows(density.size, density.layers, size,
                         [&](int layer, int row) { return density.row(layer, row); });
}

std::vector<float> block_means(const Density& density, int layer, Size grid, int most_probes) {
    std::vector<float> means(grid.pixels());
    if (layer < 0 || layer >= density.layers) return means;
    const BlockProbes columns(density.size.width, grid.width, most_probes);
    const BlockProbes rows(density.size.height, grid.height, most_probes);
    for (int y = 0; y < grid.height; ++y) {
        float* const line = &means[Size{grid.width, y}.pixels()];
        for (const int row : rows.of(y)) {
            const float* const values = density.row(layer, row).data();
            for (int x = 0; x < grid.width; ++x) {
                float sum = 0;
                for (const int column : columns.of(x)) sum += values[column];
                line[x] += sum / static_cast<float>(rows.of(y).size() * columns.of(x).size());
            }
        }
    }
    return means;
}

void average_down(Estimate& estimate, Size size, bool with_error) {
    if (with_error || !estimate.error.values.empty()) {
        const ErrorRows errors(estimate);
        std::vector<float> values(estimate.density.size.width);
        estimate.error = averaged_rows(estimate.density.size, estimate.density.layers, size, [&](int layer, int row) {
            errors.fill(layer, row, 0, values);
            return std::span(values);
        });
    }
    estimate.density = averaged_down(estimate.density, size);
}

}  // namespace buddhabrot
