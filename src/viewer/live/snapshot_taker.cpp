#include "viewer/live/snapshot_taker.hpp"

#include <algorithm>
#include <utility>

#include "viewer/state/clock.hpp"

namespace buddhabrot {
namespace {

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

}  // namespace

void SnapshotTaker::follow(const Scene& scene, const LiveSampling& sampling, double now) {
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
    if (!sampling.is_current()) return;
    if (!takes_same_snapshot(scene.look, look_)) is_outdated_ = true;
    look_ = scene.look;
}

// Showing a picture competes with sampling it, and the older it is, the less a moment changes it.
double SnapshotTaker::due(const LiveSampling& sampling, const Display& display) const {
    if (is_outdated_) return retry_at_;
    if (sampling.revision() == revision_) return kNever;
    const bool is_first = !sampling.is_current() || taken_ != wanted_ || was_draft_ != sampling.is_draft();
    if (is_first || sampling.is_resting()) return 0;
    const double age = taken_at_ - wanted_since_;
    const double cost = seconds_to_take_ + display.seconds_to_show;
    // Wait as long as the subject is old, so that the samples double, but from 2 to 10 times what a snapshot costs.
    const double worthwhile = std::clamp(age, 2 * cost, 10 * cost);
    // However cheap they are, a settled picture needs only one a second.
    return taken_at_ + std::max({worthwhile, std::min(age / 5, 1.0), least_interval_});
}

double SnapshotTaker::begin_if_due(LiveSampling& sampling, const Display& display, double now) {
    if (task_.busy()) return now + kQuickPoll;
    const bool is_resting = sampling.is_resting();
    const double time = due(sampling, display);
    if (time > now) return is_resting ? time : std::min(time, now + (sampling.is_draft() ? kQuickPoll : kSlowPoll));
    std::optional<Samples> samples = sampling.samples();
    if (!samples) return is_resting ? kNever : now + kQuickPoll;

    sampling.note_snapshot_begun();
    is_outdated_ = false;
    taken_ = samples->wanted;
    was_draft_ = samples->is_draft;
    taken_at_ = now;
    revision_ = sampling.revision();
    SnapshotOrder order{std::move(*samples), look_, priors(), longest_side_to_show(display), raw_, boundary_};
    task_.start([order = std::move(order), scratch = scratch_](const std::atomic<bool>& abandoned) {
        return take_snapshot(order, *scratch, abandoned);
    });
    return now + kQuickPoll;
}

std::optional<Snapshot> SnapshotTaker::collect(double now) try {
    std::optional<Snapshot> snapshot = task_.take();
    if (!snapshot) return snapshot;
    seconds_to_take_ = snapshot->seconds_to_take;
    boundary_ = snapshot->boundary;
    if (snapshot->draft) {
        remember(priors_.drafts, snapshot->own_draft, kMostDraftPriors);
    } else {
        latest_sharp_ = snapshot->picture;
    }
    return snapshot;
} catch (const std::exception&) {
    // Memory is the likely cause.
    forget_pictures();
    scratch_ = std::make_shared<Estimate>();
    is_outdated_ = true;
    retry_at_ = now + 1;
    throw;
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
