// The frames of a video lend each other their samples. Each is moved onto the frame's grid, and weighted by inverse
// variance, in which a bias that is measured against the frame's own samples counts as well. Unlike a prior, this comes
// before denoising, and has an error image. It too is for the eye only.
#pragma once

#include <span>

#include "film/estimate.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

struct SampledFrame {
    Subject subject;
    Estimate estimate;  // raw
};

// Whether the light of the two is so alike that one's samples may be of use to the other.
bool can_share_samples(const Subject& subject, const Subject& other);

// An estimate of `own`'s subject. All the samples must be independent.
Estimate temporal_mean(const SampledFrame& own, std::span<const SampledFrame* const> others);

// The levels of the middle one of an odd number of frames, without their jitter. They are averaged relative to each
// frame's own median and contrast, so they still follow the density at once. Empty levels do not count.
Levels steadied_levels(std::span<const Levels* const> frames);

}  // namespace buddhabrot
