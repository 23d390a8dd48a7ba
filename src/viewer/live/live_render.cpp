#include "viewer/live/live_render.hpp"

#include <utility>

#include "base/clock.hpp"

namespace buddhabrot {

LiveRender::LiveRender(TaskQueue& queue)
    : snapshots_(queue, sampling_, [this](Snapshot snapshot) { receive(std::move(snapshot)); }),
      preview_(queue, [this](Snapshot snapshot) { show(std::move(snapshot)); }) {
    sampling_.on_leave = [this](PendingEstimate pending, double own_seconds, double new_seconds) {
        if (on_leave) on_leave({scene_, std::move(pending)}, own_seconds, new_seconds);
    };
}

double LiveRender::update(const Scene& scene, const Display& display) try {
    const double now = clock_seconds();
    if (preview_.follow(scene.subject, now)) {
        sampling_.suspend();
        preview_.update(scene.look, display, now);
        return now + kQuickPoll;
    }
    follow(scene, now);
    // A snapshot that waits for its frame would only be replaced.
    return snapshot_ ? now : snapshots_.begin_if_due(display, now);
} catch (const std::exception& error) {
    if (!sampling_.has_failed()) {
        snapshots_.fail(error);
        return clock_seconds() + 1;
    }
    failure_ = cause_of(error);
    sampling_.give_up();
    return kNever;
}

void LiveRender::follow(const Scene& scene, double now) {
    if (scene.subject != scene_.subject) {
        failure_.reset();
        findings_ = {};
    }
    sampling_.set_background(!is_attended_);
    sampling_.follow(scene.subject, now);
    snapshots_.follow(scene, now);
    if (const SharedPicture prior = preview_.take_prior()) snapshots_.add_prior(prior);
    scene_ = scene;
}

void LiveRender::receive(Snapshot snapshot) {
    if (preview_.is_dragged()) return;
    if (!snapshot.draft) {
        findings_ = static_cast<const Findings&>(snapshot);
    } else if (snapshot.wanted != scene_.subject) {
        latency_ += (clock_seconds() - snapshot.sampled_since - latency_) / 3;
    }
    show(std::move(snapshot));
}

void LiveRender::show(Snapshot snapshot) {
    preview_.note_shown(snapshot);
    snapshot_ = std::move(snapshot);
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
    std::string warning;
    const GpuReport gpu = sampling_.status().gpu;
    if (asks_for_gpu(device()) && is_software_renderer(gpu.name)) warning = warning_of_software(gpu.name);
    if (device() == Device::kBoth && !gpu.absence.empty()) warning = "Sampling on the CPU alone: " + gpu.absence;
    if (!snapshots_.failure().empty())
        warning = "The picture cannot be refreshed, but the samples are kept: " + snapshots_.failure();
    if (warning.empty() || warning == last_warning_) return std::nullopt;
    return last_warning_ = warning;
}

Capture LiveRender::capture(const Scene& scene) {
    preview_.stop();
    follow(scene, clock_seconds());
    PendingEstimate pending = sampling_.exact_estimate();
    failure_.reset();  // that has tried again
    snapshots_.follow(scene, clock_seconds());
    return {scene, std::move(pending), snapshots_.priors()};
}

LiveStatus LiveRender::status() const {
    LiveStatus status{{}, sampling_.status()};
    status.draft = status.draft || preview_.is_dragged();
    if (!status.draft) static_cast<Findings&>(status) = findings_;
    if (failure_) status.failure = failure_;
    return status;
}

}  // namespace buddhabrot
