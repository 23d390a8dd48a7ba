#include "tone/denoise.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "tone/kernels/pyramid.hpp"

namespace buddhabrot {
namespace {

constexpr std::size_t kMostPixelsAtOnce = 1 << 22;
// A tile's margin is as far as its levels reach, and both are multiples of the coarsest level's pixel. So neighbours
// agree where they meet.
constexpr Size kTileSize{2048, 1088};
constexpr int kTileMargin = 256;
constexpr int kTileLevels = 5;
constexpr int kMostLevels = 7;

// An empty pixel stays empty unless it gets this share of the mean. The levels tell empty space from haze by that.
constexpr double kFaintestShare = 0.02;

// The light is kept at the coarsest level, which is left about this many pixels across.
int levels_for(Size size) {
    constexpr double kCoarsestSide = 5;
    const double halvings = std::log2(std::sqrt(static_cast<double>(size.pixels())) / kCoarsestSide);
    return std::clamp(static_cast<int>(halvings), 1, kMostLevels);
}

struct Magnitudes {
    float largest = 0;
    double mean = 0;
};

// Summed a row at a time, so that the threads do not change the rounding.
Magnitudes magnitudes_of(const Density& image, int layer) {
    if (image.values.empty()) return {};
    std::vector<Magnitudes> rows(image.size.height);
    for_rows(image.size, [&](int first, int end) {
        for (int row = first; row < end; ++row) {
            const float* const values = image.row(layer, row).data();
            float largest = 0;
            double sum = 0;
#pragma omp simd reduction(max : largest) reduction(+ : sum)
            for (int x = 0; x < image.size.width; ++x) {
                largest = largest > std::abs(values[x]) ? largest : std::abs(values[x]);
                sum += std::abs(values[x]);
            }
            rows[row] = {largest, sum / static_cast<double>(image.size.pixels())};
        }
    });
    Magnitudes all;
    for (const Magnitudes& row : rows) all = {std::max(all.largest, row.largest), all.mean + row.mean};
    return all;
}

struct Interval {
    int begin;
    int end;

    int length() const { return end - begin; }
    Interval widened(int margin, int limit) const {
        return {std::max(begin - margin, 0), std::min(end + margin, limit)};
    }
};

class LayerDenoiser {
public:
    LayerDenoiser(Estimate& estimate, const ErrorRows& errors, double strength)
        : estimate_(estimate),
          size_(estimate.density.size),
          errors_(errors),
          strength_(static_cast<float>(strength)),
          is_tiled_(size_.pixels() > kMostPixelsAtOnce),
          scratch_(is_tiled_ ? Size{std::min(size_.width, kTileSize.width + 2 * kTileMargin),
                                    std::min(size_.height, kTileSize.height + 2 * kTileMargin)}
                             : size_) {}

    void run(int layer, const std::atomic<bool>* cancelled, std::span<const double> whole_means) {
        layer_ = layer;
        const Magnitudes density = magnitudes_of(estimate_.density, layer);
        if (density.largest == 0) return;
        // A power of two that takes the largest value to about a million, so that squares neither overflow nor vanish.
        const float largest = std::max(density.largest, magnitudes_of(estimate_.error, layer).largest);
        scale_ = std::ldexp(1.0F, std::clamp(20 - std::ilogb(largest), -120, 120));
        faintest_ = static_cast<float>(kFaintestShare * (whole_means.empty() ? density.mean : whole_means[layer]));
        const std::span<float> values = estimate_.density.layer(layer);
        if (!is_tiled_) return denoise_tile({0, size_.height}, {0, size_.width}, levels_for(size_), values.data());
        // A slice of tiles is put back only once the next has read its margin.
        LargeVector<float> slice;
        LargeVector<float> finished;
        float* next = values.data();
        const auto put_back = [&] {
            const std::ptrdiff_t width = size_.width;
            for_rows({size_.width, static_cast<int>(std::ssize(finished) / width)}, [&](int first, int end) {
                std::copy(finished.data() + first * width, finished.data() + end * width, next + first * width);
            });
            next += finished.size();
        };
        for (int top = 0; top < size_.height; top += kTileSize.height) {
            const Interval rows{top, std::min(top + kTileSize.height, size_.height)};
            slice.resize(Size{size_.width, rows.length()}.pixels());
            for (int left = 0; left < size_.width; left += kTileSize.width) {
                if (cancelled != nullptr && *cancelled) return;
                denoise_tile(rows, {left, std::min(left + kTileSize.width, size_.width)}, kTileLevels, slice.data());
            }
            put_back();
            std::swap(slice, finished);
        }
        put_back();
    }

private:
    // Into `slice`, which has the image's width and starts at the tile's first row.
    void denoise_tile(Interval rows, Interval columns, int levels, float* slice) {
        const Interval read_rows = rows.widened(kTileMargin, size_.height);
        const Interval read_columns = columns.widened(kTileMargin, size_.width);
        const int width = read_columns.length();
        scratch_.clear();
        const Image density = scratch_.image({width, read_rows.length()});
        const Image error = scratch_.image(density.size);
        for_rows(density.size, [&](int first, int end) {
            for (int row = first; row < end; ++row) {
                const float* const values = &estimate_.density.row(layer_, read_rows.begin + row)[read_columns.begin];
                std::transform(values, values + width, density[row], [scale = scale_](float x) { return x * scale; });
                const std::span errors(error[row], width);
                errors_.fill(layer_, read_rows.begin + row, read_columns.begin, errors);
                for (float& value : errors) value = value * scale_ * strength_;
            }
        });
        const Image clean = denoised(density, error, levels, scratch_);
        for_rows({columns.length(), rows.length()}, [&](int first, int end) {
            for (int row = first; row < end; ++row) {
                const float* const values =
                    clean[rows.begin - read_rows.begin + row] + (columns.begin - read_columns.begin);
                const float* const raw = &estimate_.density.row(layer_, rows.begin + row)[columns.begin];
                std::transform(values, values + columns.length(), raw,
                               slice + Size{size_.width, row}.pixels() + columns.begin,
                               [scale = 1 / scale_, faintest = faintest_](float value, float before) {
                                   const float least = before == 0 ? faintest : 0;
                                   return std::abs(value * scale) < least ? 0 : value * scale;
                               });
            }
        });
    }

    Estimate& estimate_;
    Size size_;
    const ErrorRows& errors_;
    float strength_;
    bool is_tiled_;
    Scratch scratch_;
    int layer_ = 0;
    float scale_ = 1;
    float faintest_ = 0;
};

}  // namespace

// Halving an image that is one pixel wide saves only half. Pages that are not used cost nothing.
Scratch::Scratch(Size largest)
    : capacity_(16 * Image::pitch_for(largest.width + 8) * (largest.height + 8)), memory_(capacity_ * sizeof(float)) {}

Image Scratch::image(Size size) {
    const Image image{memory_.as<float>() + used_, size};
    used_ += Image::pitch_for(size.width) * size.height;
    if (used_ > capacity_) throw std::logic_error("the denoiser has run out of working memory");
    return image;
}

void for_rows(Size size, const std::function<void(int, int)>& work) {
    constexpr int kPixelsAtOnce = 1 << 16;
    // Waking threads would take longer than the work.
    constexpr std::size_t kMostSerialPixels = 1 << 17;
    const int rows = std::max(8, kPixelsAtOnce / size.width);
    parallel_for((size.height + rows - 1) / rows, size.pixels() > kMostSerialPixels ? thread_count() : 1,
                 [&](int part) { work(part * rows, std::min((part + 1) * rows, size.height)); });
}

void denoise(Estimate& estimate, double strength, const std::atomic<bool>* cancelled,
             std::span<const double> whole_means) {
    if (strength <= 0 || estimate.density.values.empty()) return;
    const ErrorRows errors(estimate);
    LayerDenoiser denoiser(estimate, errors, strength);
    for (int layer = 0; layer < estimate.density.layers && !(cancelled != nullptr && *cancelled); ++layer)
        denoiser.run(layer, cancelled, whole_means);
}

}  // namespace buddhabrot
