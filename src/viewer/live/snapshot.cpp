#include "viewer/live/snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/clock.hpp"
#include "guide/haze.hpp"
#include "tone/denoise.hpp"
#include "tone/resample.hpp"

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
    const auto variance = [](const Density& log2_confidence, int layer, Size image) {
        double sum = 0;
        for (const float cell : log2_confidence.layer(layer)) sum += std::exp2(-cell);
        return sum / static_cast<double>(image.pixels());
    };
    // Blotches are far larger than a pixel, unless there is little denoising.
    Density error = evidence.error.empty() ? Density{} : evidence.error[look.denoise < 0.5 ? 0 : 1];
    for (int layer = 0; layer < error.layers; ++layer) {
        const double share = variance(picture.log2_confidence[kScaleOfBlotches], layer, picture.density.size) /
                             variance(evidence.log2_confidence, layer, evidence.density[0].size);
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

// In seconds: how often to look for anything that is not urgent.
constexpr double kSlowPoll = 0.05;
constexpr std::size_t kMostSharpPriors = 4;
constexpr std::size_t kMostDraftPriors = 12;

int longest_side_to_show(const Display& display) {
    const int window = std::max(display.window.width, display.window.height);
    return std::min(display.largest_texture_side, std::max(2048, window * 3 / 2));
}

// The rest of a look is the shader's.
bool takes_same_snapshot(const Look& a, const Look& b) {
    return a.coloring == b.coloring && a.boundary == b.boundary && a.denoise == b.denoise && a.stretch == b.stretch;
}

// A later picture of a subject has all that an earlier one had.
void remember(std::vector<SharedPicture>& pictures, const SharedPicture& picture, std::size_t most) {
    std::erase_if(pictures, [&](const SharedPicture& old) { return old->subject == picture->subject; });
    pictures.insert(pictures.begin(), picture);
    if (pictures.size() > most) pictures.pop_back();
}

struct SnapshotOrder {
    LiveSamples samples;
    Look look;
    Priors priors;
    int longest_side = 0;
    bool raw = false;
    std::shared_ptr<const Boundary> boundary;  // the last one, in case it still fits
};

// `scratch` only saves allocating the raw images. Once `abandoned` is set, the result is good only to be thrown away.
Snapshot take_snapshot(const SnapshotOrder& order, Estimate& scratch, const std::atomic<bool>& abandoned) {
    const LiveSamples& samples = order.samples;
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

}  // namespace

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

void SnapshotTaker::follow(const Scene& scene, double now) {
    if (scene.subject != wanted_) {
        wanted_ = scene.subject;
        wanted_since_ = now;
        if (latest_sharp_) add_prior(std::exchange(latest_sharp_, nullptr));
        // One at full size would hold up the first draft.
        if (task_.busy() && !was_draft_) {
            task_.abandon();
            scratch_ = std::make_shared<Estimate>();
            taken_.reset();
        }
    }
    if (!sampling_.is_current()) return;
    if (!takes_same_snapshot(scene.look, look_)) is_outdated_ = true;
    look_ = scene.look;
}

// Showing a picture competes with sampling it, and the older it is, the less a moment changes it.
double SnapshotTaker::due(const Display& display) const {
    if (is_outdated_) return retry_at_;
    if (sampling_.revision() == revision_) return kNever;
    const bool is_first = !sampling_.is_current() || taken_ != wanted_ || was_draft_ != sampling_.is_draft();
    if (is_first || sampling_.is_resting()) return 0;
    const double age = taken_at_ - wanted_since_;
    const double cost = seconds_to_take_ + display.seconds_to_show;
    // Wait as long as the subject is old, so that the samples double, but from 2 to 10 times what a snapshot costs.
    const double worthwhile = std::clamp(age, 2 * cost, 10 * cost);
    // However cheap they are, a settled picture needs only one a second.
    return taken_at_ + std::max({worthwhile, std::min(age / 5, 1.0), least_interval_});
}

double SnapshotTaker::begin_if_due(const Display& display, double now) {
    // The sampling has to be looked after meanwhile.
    const double next_look = now + (sampling_.is_draft() ? kQuickPoll : kSlowPoll);
    if (task_.busy()) return next_look;
    const bool is_resting = sampling_.is_resting();
    const double time = due(display);
    if (time > now) return is_resting ? time : std::min(time, next_look);
    std::optional<LiveSamples> samples = sampling_.samples();
    if (!samples) return is_resting ? kNever : now + kQuickPoll;

    sampling_.note_snapshot_begun();
    is_outdated_ = false;
    taken_ = samples->wanted;
    was_draft_ = samples->is_draft;
    taken_at_ = now;
    revision_ = sampling_.revision();
    SnapshotOrder order{std::move(*samples), look_, priors(), longest_side_to_show(display), raw_, boundary_};
    task_.start([order = std::move(order), scratch = scratch_](
                    const std::atomic<bool>& abandoned) { return take_snapshot(order, *scratch, abandoned); },
                [this](Snapshot snapshot) { receive(std::move(snapshot)); },
                [this](const std::exception& error) { fail(error); });
    return next_look;
}

void SnapshotTaker::receive(Snapshot snapshot) {
    failure_.clear();
    seconds_to_take_ = snapshot.seconds_to_take;
    boundary_ = snapshot.boundary;
    if (snapshot.draft) {
        remember(priors_.drafts, snapshot.own_draft, kMostDraftPriors);
    } else {
        latest_sharp_ = snapshot.picture;
    }
    // With nothing to show yet, the old picture is better than a black one.
    if (snapshot.dark || std::ranges::any_of(snapshot.picture->cell_means.values, [](float mean) { return mean != 0; }))
        on_taken_(std::move(snapshot));
}

void SnapshotTaker::fail(const std::exception& error) {
    // Memory is the likely cause.
    forget_pictures();
    scratch_ = std::make_shared<Estimate>();
    is_outdated_ = true;
    retry_at_ = clock_seconds() + 1;
    failure_ = cause_of(error);
}

void SnapshotTaker::set_raw(bool raw) {
    if (raw != std::exchange(raw_, raw)) is_outdated_ = true;
}

Priors SnapshotTaker::priors() const {
    Priors fitting = priors_;
    for (std::vector<SharedPicture>* pictures : {&fitting.drafts, &fitting.sharp})
        std::erase_if(*pictures, [this](const SharedPicture& picture) { return picture->denoise != look_.denoise; });
    return fitting;
}

void SnapshotTaker::add_prior(const SharedPicture& picture) {
    remember(priors_.sharp, picture, kMostSharpPriors);
}

void SnapshotTaker::forget_pictures() {
    priors_ = {};
    latest_sharp_ = nullptr;
    taken_.reset();
}

}  // namespace buddhabrot
