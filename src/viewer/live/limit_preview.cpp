#include "viewer/live/limit_preview.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// In seconds. Changes of a limit that follow each other sooner are a drag.
constexpr double kLongestPauseInDrag = 0.25;
// Rungs are a factor of 3 apart, and a ladder has this many to each side of its middle.
constexpr double kRungRatio = 3;
constexpr int kRungsToEachSide = 2;

double in_rungs(int limit) {
    return std::log1p(limit) / std::log(kRungRatio);
}

// Unset unless the two differ in exactly one limit.
std::optional<LayerLimit> limit_between(const Subject& before, const Subject& after) {
    if (before == after || before.layers.size() != after.layers.size()) return std::nullopt;
    for (int layer = 0; layer < std::ssize(after.layers); ++layer) {
        for (int Layer::*member : {&Layer::max_iterations, &Layer::min_iterations, &Layer::skip}) {
            Subject moved = before;
            moved.layers[layer].*member = after.layers[layer].*member;
            if (moved == after) return LayerLimit{layer, member};
        }
    }
    return std::nullopt;
}

Subject ladder_for(const Subject& wanted, LayerLimit limit, int middle_rung, int base_limit) {
    const Layer& dragged = wanted.layers[limit.layer];
    const bool is_upper = limit.member == &Layer::max_iterations;
    const double least = is_upper ? std::max(dragged.min_iterations, 1) : 0;
    const double most = is_upper ? kMaxIterations : dragged.max_iterations;
    std::set<int> rungs;
    for (int rung = middle_rung - kRungsToEachSide; rung <= middle_rung + kRungsToEachSide; ++rung)
        rungs.insert(static_cast<int>(std::clamp(std::round(std::pow(kRungRatio, rung)) - 1, least, most)));
    // Far above the rest, it would take all of the time, and its detail would be of no use.
    if (in_rungs(base_limit) < middle_rung + 2 * kRungsToEachSide) rungs.insert(base_limit);

    Subject ladder = draft_of(wanted);
    ladder.layers.clear();
    for (const int rung : rungs) ladder.layers.emplace_back(dragged).*limit.member = rung;
    return ladder;
}

// Linear in the limit's logarithm, and so for a rung beyond the ends, until the next ladder has a picture.
Density between_rungs(const Picture& ladder, LayerLimit limit, int value) {
    const auto position = [&](int rung) { return in_rungs(limit.of(ladder.subject, rung)); };
    const int last = ladder.density.layers - 1;
    int lower = 0;
    while (lower + 1 < last && position(lower + 1) < in_rungs(value)) ++lower;
    const int upper = std::min(lower + 1, last);
    const double share = upper > lower ? (in_rungs(value) - position(lower)) / (position(upper) - position(lower)) : 0;
    Density density(ladder.density.size, 1);
    std::ranges::transform(ladder.density.layer(lower), ladder.density.layer(upper), density.values.begin(),
                           [t = static_cast<float>(std::clamp(share, -1.0, 2.0))](float low, float high) {
                               const float between = low + t * (high - low);
                               return low >= 0 && high >= 0 ? std::max(between, 0.0F) : between;
                           });
    return density;
}

// Measures them, and widens them as the base's were widened. That depends on an error image, which a preview lacks.
Levels levels_like(const Snapshot& base, const Density& density, const Scene& scene) {
    const Levels plain = measure_levels(*base.density, base.scene);
    Levels levels = measure_levels(density, scene);
    for (int layer = 0; layer < density.layers; ++layer) {
        for (const int end : {0, 1}) {
            if (plain[layer].range[end] > 0)
                levels[layer].range[end] *= base.levels[layer].range[end] / plain[layer].range[end];
        }
    }
    return levels;
}

}  // namespace

Snapshot with_limit_moved(const Snapshot& base, const Picture& ladder, LayerLimit limit, const Subject& wanted) {
    // picture = new + kept · (base − old), where new and old are the ladder's. More light keeps all of the base's
    // detail, and less light loses it first, since the longest orbits are the sharpest.
    const int base_limit = limit.of(base.wanted);
    const bool has_base_rung = std::ranges::count(ladder.subject.layers, base_limit, limit.member) > 0;
    Density smooth = between_rungs(ladder, limit, limit.of(wanted));
    const Density at_base = between_rungs(ladder, limit, base_limit);
    Density kept(at_base.size, 1);
    for (std::size_t pixel = 0; pixel < kept.values.size(); ++pixel) {
        const float old = at_base.values[pixel];
        const float ratio = old != 0 ? std::clamp(smooth.values[pixel] / old, 0.0F, 1.0F) : 1;
        kept.values[pixel] = has_base_rung ? ratio * ratio : 0;
        smooth.values[pixel] -= kept.values[pixel] * old;
    }

    const auto picture = std::make_shared<Picture>(*base.picture);
    picture->subject.layers = wanted.layers;
    const glm::dmat3 to_ladder = pixel_mapping(picture->subject, ladder.subject);
    smooth = resampled(smooth, 0, to_ladder, picture->density.size);
    kept = resampled(kept, 0, to_ladder, picture->density.size);
    const std::span<float> values = picture->density.layer(limit.layer);
    for (std::size_t pixel = 0; pixel < values.size(); ++pixel)
        values[pixel] = smooth.values[pixel] + kept.values[pixel] * values[pixel];
    picture->cell_means = averaged_down(picture->density, picture->cell_means.size);

    Snapshot moved;
    moved.wanted = wanted;
    moved.scene = {picture->subject, base.scene.look};
    moved.picture = picture;
    moved.density = {picture, &picture->density};
    moved.levels = levels_like(base, picture->density, moved.scene);
    moved.boundary = base.boundary;
    moved.draft = true;
    // As a prior it claims a limit on the way back to the base's, so that it is tested against the samples.
    const double back = std::clamp((in_rungs(base_limit) - in_rungs(limit.of(wanted))) / 2, -0.5, 0.5);
    picture->subject.layers[limit.layer].*limit.member =
        static_cast<int>(std::lround(std::pow(kRungRatio, in_rungs(limit.of(wanted)) + back) - 1));
    return moved;
}

LimitPreview::LimitPreview(TaskQueue& queue, std::function<void(Snapshot)> made)
    : on_made_(std::move(made)),
      ladder_snapshots_(queue, ladder_sampling_, [this](const Snapshot& snapshot) { receive_ladder(snapshot); }),
      task_(queue) {}

bool LimitPreview::follow(const Subject& subject, double now) {
    const bool is_soon = now - changed_at_ < kLongestPauseInDrag;
    if (subject != wanted_) {
        const std::optional<LayerLimit> limit = limit_between(wanted_, subject);
        if (!is_soon || limit != changed_) {
            stop();
        } else if (limit && !drag_ && shown_ && !shown_->raw && limit_between(shown_->wanted, subject) == limit) {
            drag_ = {*limit, *shown_, static_cast<int>(std::lround(in_rungs(limit->of(subject))))};
            ladder_snapshots_.add_prior(shown_->picture);
        }
        wanted_ = subject;
        changed_ = limit;
        changed_at_ = now;
        if (drag_) drag_->is_outdated = true;
    } else if (!is_soon) {
        stop();
    }
    return is_dragged();
}

void LimitPreview::update(const Look& look, const Display& display, double now) {
    if (!drag_) return;
    // The ladder moves before the slider reaches its end.
    const double position = in_rungs(drag_->limit.of(wanted_));
    if (std::abs(position - drag_->middle_rung) > kRungsToEachSide - 0.5)
        drag_->middle_rung = static_cast<int>(std::lround(position));
    Scene ladder{ladder_for(wanted_, drag_->limit, drag_->middle_rung, drag_->limit.of(drag_->base.wanted)), {}};
    ladder.look.denoise = look.denoise;
    // More samples only refine a sharp one, and software GL needs both cores to keep up with a slider.
    const bool is_sharp = drag_->sharp_ladder == ladder.subject;
    ladder_sampling_.set_background(is_sharp);
    ladder_snapshots_.set_least_interval(is_sharp ? 1 : 0);
    ladder_sampling_.follow(ladder.subject, now);
    ladder_snapshots_.follow(ladder, now);
    ladder_snapshots_.begin_if_due(display, now);

    if (!drag_->ladder || task_.busy() || !std::exchange(drag_->is_outdated, false)) return;
    task_.start(
        [drag = *drag_, wanted = wanted_] { return with_limit_moved(drag.base, *drag.ladder, drag.limit, wanted); },
        [this](Snapshot preview) {
            last_picture_ = preview.picture;
            on_made_(std::move(preview));
        });
}

void LimitPreview::stop() {
    drag_.reset();
    task_.abandon();
    ladder_sampling_.suspend();
    ladder_snapshots_.forget_pictures();
}

void LimitPreview::receive_ladder(const Snapshot& snapshot) {
    if (!drag_ || snapshot.wanted != ladder_sampling_.wanted()) return;
    drag_->ladder = snapshot.picture;
    if (!snapshot.draft) drag_->sharp_ladder = snapshot.wanted;
    drag_->is_outdated = true;
}

}  // namespace buddhabrot
