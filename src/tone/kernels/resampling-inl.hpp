// Halving, enlarging and blurring, a row at a time. Highway includes it once for each instruction set.
#if defined(BUDDHABROT_RESAMPLING_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BUDDHABROT_RESAMPLING_INL
#undef BUDDHABROT_RESAMPLING_INL
#else
#define BUDDHABROT_RESAMPLING_INL
#endif

#include <hwy/highway.h>

#include <vector>

#include "tone/kernels/pyramid.hpp"

// A loop whose turns are independent, so that the compiler can vectorise it.
// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define BUDDHABROT_EACH(x, count) _Pragma("omp simd") for (std::ptrdiff_t x = 0; x < (count); ++x)

HWY_BEFORE_NAMESPACE();
namespace buddhabrot::HWY_NAMESPACE {

// By value: with std::min's references, GCC does not vectorise.
HWY_INLINE float least(float a, float b) {
    return a < b ? a : b;
}

HWY_INLINE float most(float a, float b) {
    return a > b ? a : b;
}

// One thread's buffers, for rows of one width. The images that it reads must be padded.
template <int kCount>
class Rows {
public:
    explicit Rows(int width) : width_(width), pitch_(2 * width + 8), buffers_((kCount + 1) * pitch_) {}

    // A row of `coarse` at twice its size, by linear interpolation. May write one value past the end.
    void enlarge(Image coarse, int row, float* out) {
        const float* const near = coarse[row / 2] - 1;
        const float* const far = coarse[row / 2 + (row % 2 == 0 ? -1 : 1)] - 1;
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, coarse.size.width + 2) line[x] = (3 * near[x] + far[x]) / 16;
        BUDDHABROT_EACH(x, coarse.size.width) {
            out[2 * x] = line[x] + 3 * line[x + 1];
            out[2 * x + 1] = 3 * line[x + 1] + line[x + 2];
        }
    }

    // The same, into one of the kCount buffers.
    const float* enlarged(int buffer, Image coarse, int row) {
        float* const out = &buffers_[(buffer + 1) * pitch_];
        enlarge(coarse, row, out);
        return out;
    }

    // A row of `fine` at half its size, by the weights 1, 3, 3, 1.
    void halve(Image fine, int row, float* out) {
        const float* const rows[] = {fine[2 * row - 1] - 1, fine[2 * row] - 1, fine[2 * row + 1] - 1,
                                     fine[2 * row + 2] - 1};
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, 2 * width_ + 2) line[x] = rows[0][x] + 3 * (rows[1][x] + rows[2][x]) + rows[3][x];
        BUDDHABROT_EACH(x, width_)
        out[x] = (line[2 * x] + 3 * (line[2 * x + 1] + line[2 * x + 2]) + line[2 * x + 3]) / 64;
    }

    // The means of 3×3.
    void blur(Image image, int row, float* out) {
        const float* const rows[] = {image[row - 1] - 1, image[row] - 1, image[row + 1] - 1};
        float* const line = buffers_.data();
        BUDDHABROT_EACH(x, width_ + 2) line[x] = rows[0][x] + rows[1][x] + rows[2][x];
        BUDDHABROT_EACH(x, width_) out[x] = (line[x] + line[x + 1] + line[x + 2]) * (1.0F / 9);
    }

private:
    std::ptrdiff_t width_;
    std::size_t pitch_;
    std::vector<float> buffers_;
};

// Calls fill(row, its values, buffers) for each row of the image, and pads it.
template <int kBuffers, class Fill>
void fill_rows(Image image, Fill fill) {
    for_rows(image.size, [&](int first, int end) {
        Rows<kBuffers> rows(image.size.width);
        for (int row = first; row < end; ++row) {
            fill(row, image[row], rows);
            image.pad(row);
        }
    });
}

inline Image halved(Image fine, Scratch& scratch) {
    const Image coarse = scratch.image({(fine.size.width + 1) / 2, (fine.size.height + 1) / 2});
    fill_rows<0>(coarse, [&](int row, float* out, Rows<0>& rows) { rows.halve(fine, row, out); });
    return coarse;
}

// Replaces each value by the mean over about 8×8 pixels, and returns the image.
inline Image local_mean(Image image, Scratch& scratch) {
    const std::size_t mark = scratch.mark();
    const Image coarse = halved(image, scratch);
    const Image blurred = scratch.image(coarse.size);
    fill_rows<0>(blurred, [&](int row, float* out, Rows<0>& rows) { rows.blur(coarse, row, out); });
    fill_rows<0>(image, [&](int row, float* out, Rows<0>& rows) { rows.enlarge(blurred, row, out); });
    scratch.clear(mark);
    return image;
}

}  // namespace buddhabrot::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
