#include "viewer/live/live_render.hpp"

#include <algorithm>
#include <utility>

#include "render/caveat.hpp"
#include "viewer/state/clock.hpp"

namespace buddhabrot {

LiveRender::LiveRender() {
    sampling_.on_leave = [this](PendingEstimate pending, double own_seconds, double new_seconds) {
        if (on_leave && !preview_.is_ladder(scene_.subject))
            on_leave({scene_, std::move(pending)}, own_seconds, new_seconds);
    };
}

double LiveRender::update(const Scene& scene, const Display& display) try {
    const double now = clock_seconds();
    collect_snapshot(now);
    follow(preview_.follow(scene, now), now);
    // A snapshot that waits for its frame would only be replaced.
    if (!snapshot_) snapshot_ = preview_.collect();
    // A ladder's snapshots take their time from the previews.
    snapshots_.set_least_interval(preview_.has_its_ladder() ? 1 : 0);
    const double next = snapshot_ ? now : snapshots_.begin_if_due(sampling_, display, now);
    return preview_.is_dragged() ? std::min(next, now + kQuickPoll) : next;
} catch (const std::exception& error) {
    if (!sampling_.has_failed()) {
        snapshot_failure_ = cause_of(error);
        return clock_seconds() + 1;
    }
    failure_ = cause_of(error);
    sampling_.give_up();
    return kNever;
}

void LiveRender::follow(const Scene& scene, double now) {
    if (scene.subject != scene_.subject) {
        failure_.reset();
        noise_.reset();
        is_dark_ = false;
        empty_layers_.clear();
        structure_.reset();
    }
    sampling_.set_ladder(preview_.is_dragged());
    // Software GL needs both cores to keep up with a slider.
    sampling_.set_background(!is_attended_ || preview_.has_its_ladder());
    sampling_.follow(scene.subject, now);
    snapshots_.follow(scene, sampling_, now);
    if (const SharedPicture prior = preview_.take_prior()) snapshots_.add_prior(prior);
    scene_ = scene;
}

// The samples are whole, whatever happens to a snapshot of them.
void LiveRender::collect_snapshot(double now) try {
    std::optional<Snapshot> snapshot = snapshots_.collect(now);
    if (!snapshot) return;
    snapshot_failure_.clear();
    if (snapshot->draft && snapshot->wanted != scene_.subject)
        latency_ += (now - snapshot->sampled_since - latency_) / 3;
    if (!snapshot->draft) {
        noise_ = snapshot->noise;
        is_dark_ = snapshot->dark;
        empty_layers_ = snapshot->empty_layers;
        structure_ = snapshot->structure;
    }
    // With nothing to show yet, the old picture is better than a black one.
    if (snapshot->dark ||
        std::ranges::any_of(snapshot->picture->cell_means.values, [](float mean) { return mean != 0; }))
        snapshot_ = preview_.sift(std::move(*snapshot));
} catch (const std::exception& error) {
    snapshot_failure_ = cause_of(error);
}

std::optional<Snapshot> LiveRender::take_snapshot() {
    return std::exchange(snapshot_, std::nullopt);
}

void LiveRender::continue_from(Rendering rendering) {
    const Scene scene = rendering.scene;
    const double now = clock_seconds();
    preview_.stop();
    sampling_.continue_from(std::move(rendering), now);
    failure_.reset();
    follow(scene, now);
    snapshots_.forget_pictures();
}

void LiveRender::restart() {
    sampling_.restart();
    snapshots_.forget_pictures();
    failure_.reset();
}

void LiveRender::use_device(Device device) {
    sampling_.use_device(device);
    failure_.reset();
    last_warning_.clear();
}

std::optional<std::string> LiveRender::take_warning() {
    std::string warning = caveat_of(sampling_.wanted()).value_or("");
    const std::string& absence = sampling_.gpu_report().absence;
    const std::string& name = sampling_.gpu_report().name;
    if (device() == Device::kBoth && is_software_renderer(name)) warning = warning_of_software(name);
    if (device() == Device::kBoth && !absence.empty()) warning = "Sampling on the CPU alone: " + absence;
    if (!snapshot_failure_.empty())
        warning = "The picture cannot be refreshed, but the samples are kept: " + snapshot_failure_;
    if (warning.empty() || warning == last_warning_) return std::nullopt;
    return last_warning_ = warning;
}

Capture LiveRender::capture(const Scene& scene) {
    preview_.stop();
    follow(scene, clock_seconds());
    PendingEstimate pending = sampling_.exact_estimate();
    failure_.reset();  // that has tried again
    snapshots_.follow(scene, sampling_, clock_seconds());
    return {scene, std::move(pending), snapshots_.priors()};
}

LiveStatus LiveRender::status() const {
    const auto [samples, seconds] = sampling_.effort();
    const bool draft = sampling_.is_draft() || preview_.is_dragged();
    return {samples,
            seconds,
            sampling_.samples_per_second(),
            draft ? std::nullopt : noise_,
            draft,
            is_dark_,
            failure_ ? failure_ : sampling_.stall(),
            sampling_.gpu_report(),
            sampling_.own_seconds(),
            sampling_.new_seconds(),
            empty_layers_,
            structure_};
}

}  // namespace buddhabrot
