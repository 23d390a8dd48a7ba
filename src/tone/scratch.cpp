#include "tone/scratch.hpp"

#include <stdexcept>
#include "base/allowance.hpp"
#include "base/parallel.hpp"

namespace buddhabrot {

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

}  // namespace buddhabrot
