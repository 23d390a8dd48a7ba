#include "viewer/live/snapshot.hpp"

#include <algorithm>
#include <cmath>

#include "guide/haze.hpp"
#include "tone/denoise.hpp"
#include "tone/resample.hpp"
#include "viewer/state/clock.hpp"

namespace buddhabrot {
namespace {

// Beyond it, priors would take too much memory.
constexpr std::size_t kMostPixelsWithPriors = 1 << 24;

// Of a prior, as a share of the view's. A smaller one is not worth a draft that takes three times as long.
constexpr double kLeastSpanToEnlargeFor = 0.4;

// Blends in the best of the priors, and then the best of the rest. The picture grows to the size `shown` for a sharp
// one.
void blend_in_best(Picture& picture, std::vector<SharedPicture> priors, const Subject& shown, const Evidence& evidence,
                   const Subject& sampled, int most) {
    for (int count = 0; count < most; ++count) {
        const SharedPicture prior = best_prior(picture, shown, priors, count == 0);
        if (!prior) return;
        std::erase(priors, prior);
        if (picture.density.size.pixels() < shown.size.pixels() && is_sharper(*prior, picture) &&
            prior->subject.view.span > kLeastSpanToEnlargeFor * shown.view.span)
            picture = enlarged(picture, shown);
        blend_in(picture, *prior, evidence, sampled);
    }
}

// The levels hold back while the picture is blotchy. The samples' error says how much, once it is scaled to the
// picture's.
Levels levels_for(const Picture& picture, const Look& look, const Evidence& evidence) {
    constexpr int kScaleOfBlotches = 5;
    const auto variance = [](const Density& log2_precision, int layer, Size image) {
        double sum = 0;
        for (const float cell : log2_precision.layer(layer)) sum += std::exp2(-cell);
        return sum / static_cast<double>(image.pixels());
    };
    // Blotches are far larger than a pixel, unless there is little denoising.
    Density error = evidence.error.empty() ? Density{} : evidence.error[look.denoise < 0.5 ? 0 : 1];
    for (int layer = 0; layer < error.layers; ++layer) {
        const double share = variance(picture.log2_precision[kScaleOfBlotches], layer, picture.density.size) /
                             variance(evidence.log2_precision, layer, evidence.density[0].size);
        const auto factor = static_cast<float>(std::sqrt(share));
        for (float& value : error.layer(layer)) value *= factor;
    }
    return measure_levels(picture.density, {picture.subject, look}, error);
}

void blend_in_all(Picture& picture, const Priors& priors, const Evidence& evidence) {
    const Subject subject = picture.subject;
    blend_in_best(picture, priors.sharp, subject, evidence, subject, 2);
    blend_in_best(picture, priors.drafts, subject, evidence, subject, 1);
}

}  // namespace

Snapshot take_snapshot(const SnapshotOrder& order, Estimate& scratch, const std::atomic<bool>& abandoned) {
    const Samples& samples = order.samples;
    const auto fitted = [&](Subject subject) {
        subject.size = fitted_size(subject.size, order.longest_side);
        return subject;
    };
    const Subject sampled = fitted(samples.subject);
    Snapshot snapshot;
    snapshot.wanted = samples.wanted;
    snapshot.draft = samples.is_draft;
    snapshot.raw = order.raw;
    snapshot.run_number = samples.run_number;
    snapshot.sampled_since = samples.since;
    if (order.look.boundary) {
        snapshot.boundary = order.boundary && order.boundary->subject == sampled
                                ? order.boundary
                                : std::make_shared<Boundary>(
                                      Boundary{sampled, boundary_rows(sampled, 0, sampled.size.height, &abandoned)});
    }

    const double start = clock_seconds();
    Density weights;
    samples.read(scratch, weights);
    if (abandoned) return snapshot;
    snapshot.empty_layers = empty_layers(scratch.density);
    const bool is_empty = std::ssize(snapshot.empty_layers) == scratch.density.layers;
    snapshot.dark = is_empty && samples.are_many;
    if (!is_empty) snapshot.noise = scene_noise(scratch.noise);
    if (!samples.is_draft) snapshot.structure = structure_over_haze(samples.subject, scratch);
    // Enlarged grain would hide the figure, so a draft is denoised whatever the look says.
    const double strength = std::max(order.look.denoise, samples.is_draft ? 1.0 : 0.0);
    if (sampled.size != scratch.density.size) {
        average_down(scratch, sampled.size, strength > 0);
        if (!scratch.error.values.empty()) scratch.noise = measure_noise(scratch.density, scratch.error);
    }

    Evidence evidence(std::move(scratch), weights, samples.are_many);
    Picture picture = picture_of(sampled, evidence, strength, &abandoned);
    if (abandoned) return snapshot;
    picture.denoise = order.look.denoise;
    if (samples.is_draft) {
        blend_in_best(picture, order.priors.drafts, sampled, evidence, sampled, 1);
        snapshot.own_draft = std::make_shared<Picture>(picture);
        blend_in_best(picture, order.priors.sharp, fitted(samples.wanted), evidence, sampled, 2);
    } else {
        blend_in_all(picture, order.priors, evidence);
    }
    snapshot.levels = levels_for(picture, order.look, evidence);

    snapshot.picture = std::make_shared<Picture>(std::move(picture));
    snapshot.scene = {order.raw ? sampled : snapshot.picture->subject, order.look};
    snapshot.density = order.raw ? std::make_shared<Density>(evidence.density.front())
                                 : std::shared_ptr<const Density>(snapshot.picture, &snapshot.picture->density);
    scratch = {.density = std::move(evidence.density.front()),
               .error = evidence.error.empty() ? Density{} : std::move(evidence.error.front())};
    snapshot.seconds_to_take = clock_seconds() - start;
    return snapshot;
}

Rendering Capture::rendering() {
    return {scene, pending.estimate.get(), pending.streams};
}

std::pair<Rendering, Levels> Capture::as_shown() {
    Rendering shown = rendering();
    Estimate& estimate = shown.estimate;
    const Subject& subject = scene.subject;
    if (subject.size.pixels() > kMostPixelsWithPriors) {
        denoise(estimate, scene.look.denoise);
        const Levels levels = measure_levels(estimate.density, scene, estimate.error);
        return {std::move(shown), levels};
    }
    const Evidence evidence(
        {.density = std::move(estimate.density), .noise = estimate.noise, .error = std::move(estimate.error)},
        pending.weights, false);
    Picture picture = picture_of(subject, evidence, scene.look.denoise);
    blend_in_all(picture, priors, evidence);
    const Levels levels = levels_for(picture, scene.look, evidence);
    estimate.density = std::move(picture.density);
    return {std::move(shown), levels};
}

}  // namespace buddhabrot
