// One unbiased estimate from renders that each have some of its pixels and layers.
//
// The density does not depend on the view or on the other layers, so renders whose pixels coincide can be averaged.
// Their weights come from their plans and never from their samples, which keeps the mean unbiased.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "film/estimate.hpp"

namespace buddhabrot {

// How a render lies in the mosaic's image.
struct Overlap {
    int left = 0;  // may be outside
    int top = 0;
    Size size;
    std::array<int, kMaxLayers> layers{};  // the render's for each of the mosaic's, or −1
    double share = 0;                      // of the render's pixels that are inside
};

// Unset unless `sampled` has pixels and a layer of `subject`, exactly.
std::optional<Overlap> exact_overlap(const Subject& subject, const Subject& sampled);

struct MosaicPart {
    Overlap overlap;
    double weight = 0;
    const Estimate* estimate = nullptr;  // only merging needs it
};

// Whether every pixel of every layer has samples.
bool is_covered(const Subject& subject, std::span<const MosaicPart> parts);
// Of parts that cover the subject. Each fades out toward its edges within the image, so that none leaves a seam.
Estimate merged(const Subject& subject, std::span<const MosaicPart> parts);
// The weight behind each cell of a grid over the image.
Density weights_on(Size grid, const Subject& subject, std::span<const MosaicPart> parts);

// The rectangle and the layers that are furthest behind the rest.
struct Lag {
    Subject subject;
    double weight;  // to add, before another may be further behind
};
// Unset if sampling the whole would do as well.
std::optional<Lag> worst_lag(const Subject& subject, std::span<const MosaicPart> parts);

}  // namespace buddhabrot
