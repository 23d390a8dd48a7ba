// An earlier picture as a prior for a new one: of another view, and perhaps of slightly other light.
//
// The two are blended in a Laplacian pyramid (Burt and Adelson, 1983). At each scale and place the prior's share is
//
//     α = max(0, 1 − confidence of the new picture / (2 · confidence of the prior))
//
// That is close to weighting by inverse variance, but ends, so that a long render shows only its own samples. Where the
// prior may be biased, by being enlarged or of other light, the bias is measured against the new samples and counted as
// variance. The result is for the eye only, and never enters an estimate.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <span>

#include "tone/picture.hpp"

namespace buddhabrot {

using SharedPicture = std::shared_ptr<const Picture>;

// How far the light of two layers is apart, as a rough bound on the share of the detail's amplitude that differs. It is
// the sum of the limits' log ratios, the region's relative movement and a turn in 4D, and infinite for any other
// change.
double change_of_light(const Subject& subject, int layer, const Subject& other, int other_layer);

// The prior that would add most to a picture that is shown as `shown`, or null if none would add anything. One that
// `is_first` is also worth blending in while it is a little less sure than the picture.
SharedPicture best_prior(const Picture& picture, const Subject& shown, std::span<const SharedPicture> priors,
                         bool is_first);

// Whether the prior's pixels are smaller than the picture's by enough to enlarge the picture for them.
bool is_sharper(const Picture& prior, const Picture& picture);

// `evidence` is of the picture's samples, whose subject is `sampled`.
void blend_in(Picture& picture, const Picture& prior, const Evidence& evidence, const Subject& sampled);

// What all reuse for the eye shares: one way to match brightness, and one test for bias.

// How many times brighter `light` is than `reference`, which are the means of the same cells of two pictures. It is the
// median, so that a speck, or a figure that one of them lacks, does not count. Nor do cells that are dark in
// `reference`.
std::optional<double> median_gain(std::span<const float> light, std::span<const float> reference);

// The power of the finest detail, summed over blocks of 2×2 pixels.
struct DetailPower {
    double prior = 0;
    double noise = 0;  // of the samples
    // Of the prior's difference from the truth, and that figure's own variance. For the two replicas A and B of the
    // samples it is Σ (A − prior)(B − prior), in which a speck that only one of them has cancels.
    double bias = 0;
    double bias_variance = 0;

    // What is beyond doubt. The error image can misjudge the noise by a quarter.
    double proved_bias() const { return std::max(bias - 2 * std::sqrt(bias_variance) - noise / 4, 0.0); }
};
// Of the one layer of `prior`, against a layer of samples that are `gain` times brighter. If there is a coarse grid
// `covered`, only blocks in its cells that are not 0 count.
DetailPower detail_power(const Density& prior, const Density& samples, const Density& error, int layer, double gain,
                         const Density* covered = nullptr);

// A layer's like in an earlier picture, and how many times brighter the layer is where both show the same place.
struct Likeness {
    int layer;
    double gain;
    double overlap;  // the share of the picture that the earlier one covers
};
// Unset if they have nothing in common.
std::optional<Likeness> likeness_to(const Picture& picture, int layer, const Picture& earlier);

}  // namespace buddhabrot
