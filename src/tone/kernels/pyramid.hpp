// The denoiser of one layer: a Laplacian pyramid (Burt and Adelson, 1983) of the density and of its error image, which
// is rebuilt from coarse to fine. At each level, with w the density's detail and v the error's:
//
// 1. Where |v| is far above that of its surroundings, one half of the samples has a speck. The excess leaves w and v.
// 2. The noise N is the local mean of v². The signal S is the local mean of w² − v², plus the squared gradient of the
//    coarser result, which shows an edge before its own detail does. The detail is scaled by Wiener's S / (S + N).
// 3. The result stays between the coarser result and the raw level, so nothing rings.
// 4. Two steps of edge-stopping diffusion (Perona and Malik, 1990) remove what grain came through with the edges.
//
// Last, the light that was lost or gained at the coarsest level's scale is put back, in proportion to the result. Where
// the error is 0, every step leaves the picture alone.
#pragma once

#include <algorithm>
#include <functional>

#include "base/system/resources.hpp"
#include "scene/subject.hpp"

namespace buddhabrot {

// One channel, in someone else's memory. Each row has room for kPadding more values at either end.
struct Image {
    static constexpr int kPadding = 2;

    float* values = nullptr;
    Size size;

    static std::size_t pitch_for(int width) { return width + 2 * kPadding; }
    // A row beyond the edge is the nearest one.
    float* operator[](int row) const {
        return values + std::clamp(row, 0, size.height - 1) * pitch_for(size.width) + kPadding;
    }
    // Repeats a row's end values into its padding.
    void pad(int row) const {
        float* const first = (*this)[row];
        std::fill_n(first - kPadding, kPadding, first[0]);
        std::fill_n(first + size.width, kPadding, first[size.width - 1]);
    }
};

// Hands out images from one block, since fresh pages would cost as much as the work that is done in them.
class Scratch {
public:
    // With room to denoise an image of this size.
    explicit Scratch(Size largest);

    Image image(Size size);
    // Frees the images that came after a mark.
    std::size_t mark() const { return used_; }
    void clear(std::size_t mark = 0) { used_ = mark; }

private:
    std::size_t capacity_;
    std::size_t used_ = 0;
    ZeroedPages memory_;
};

// Calls `work(first, end)` for ranges of rows that together make up an image, on all cores if it is large.
void for_rows(Size size, const std::function<void(int, int)>& work);

// Values must be under about 10⁷. Both images are spoilt, and the result is in `scratch` too.
Image denoised(Image density, Image error, int levels, Scratch& scratch);

}  // namespace buddhabrot
