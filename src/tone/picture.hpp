// A denoised density, and how far each part of it can be trusted.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "film/estimate.hpp"

namespace buddhabrot {

// Scale s is the detail between 2^s and 2^(s+1) pixels across. The last scale is all that is coarser.
inline constexpr int kScales = 8;

// The coarse grid on which a picture's confidence is kept. It depends on the image's shape alone.
Size confidence_grid(Size image);

// The *confidence* of samples is 1 / noise² of the raw pixels that they give, so it grows as their number does. A
// picture that was blended from several has one for each scale, in the same unit.
struct Picture {
    Subject subject;     // of the density's size
    double denoise = 0;  // as in the look
    Density density;
    // Both on the confidence grid.
    std::array<Density, kScales> log2_confidence;
    Density cell_means;

    // At a place in pixels, and at any scale. It falls to nothing below the finest.
    float log2_confidence_at(int layer, double column, double row, double scale) const;
};

// The raw samples of a picture at each scale, against which an earlier picture can be tested.
struct Evidence {
    // `weights` are the samples' on any coarse grid, up to a factor; empty if they are even. A layer with no
    // light has no confidence, since the light may yet come, unless the samples `are_many`.
    Evidence(Estimate raw, const Density& weights, bool are_many);

    std::vector<Density> density;  // halved again and again
    std::vector<Density> error;    // likewise; none if the estimate has no error image
    LayerNoise noise;
    Density log2_confidence;  // on the confidence grid
};

// Denoised with this strength. A layer whose pixels are mostly noise is denoised at a coarser scale, and enlarged. Once
// `cancelled` is set it soon returns, and the picture is good only to be thrown away.
Picture picture_of(const Subject& subject, const Evidence& evidence, double strength,
                   const std::atomic<bool>* cancelled = nullptr);
// The same at a larger size, of about the same view. It gains no detail.
Picture enlarged(const Picture& picture, const Subject& subject);

}  // namespace buddhabrot
