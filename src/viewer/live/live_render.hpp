// Keeps the user's scene sampled, and gives snapshots of it. Nothing here waits for the sampling.
//
// LiveSampling decides what to sample and owns the unbiased samples. SnapshotTaker makes pictures of them, in which
// earlier pictures fill in for samples that are still too few. While a limit is dragged, both rest, and
// LimitPreview makes the pictures.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "viewer/live/limit_preview.hpp"

namespace buddhabrot {

// At this noise the denoised picture no longer changes to the eye, so a page stops sampling.
inline constexpr double kCleanNoise = 0.02;

// Its findings are those of the last snapshot of the scene at full size.
struct LiveStatus : Findings, SamplingStatus {};

class LiveRender {
public:
    explicit LiveRender(TaskQueue& queue);
    LiveRender(const LiveRender&) = delete;
    LiveRender& operator=(const LiveRender&) = delete;

    // Is told of each scene that is left or restarted after it was sampled at full size, with its seconds as LiveStatus
    // has them. The capture costs nothing until it is asked for its rendering.
    std::function<void(Capture, double own_seconds, double new_seconds)> on_leave;
    // It is asked at each change of subject.
    void set_recall(Recall recall) { sampling_.recall = std::move(recall); }

    // Call whenever the scene changes, and again by the time that it returns, on clock_seconds().
    double update(const Scene& scene, const Display& display);
    // The new snapshot, if there is one.
    std::optional<Snapshot> take_snapshot();
    // For a window that has lost its picture.
    void retake_snapshot() { snapshots_.retake(); }
    // How long a change of the scene has lately taken to become a snapshot.
    double latency() const { return latency_; }

    // Starts paused, so that it can be regraded and exported as it is.
    void continue_from(Rendering rendering);
    void restart();
    bool has_threads() const { return sampling_.has_threads(); }
    // A change of subject ends a pause.
    void set_paused(bool paused) { sampling_.set_paused(paused); }
    bool paused() const { return sampling_.paused(); }
    // While nobody attends to the window, sampling gives way to other programs.
    void set_attended(bool is_attended) { is_attended_ = is_attended; }
    // Shows the samples as they are, with no denoising and no prior, and leaves the look alone.
    void set_raw(bool raw) { snapshots_.set_raw(raw); }
    bool raw() const { return snapshots_.raw(); }
    // The samples so far are kept.
    void use_device(Device device);
    Device device() const { return sampling_.device(); }

    // What has gone wrong without ending the sampling, once for each new cause.
    std::optional<std::string> take_warning();
    Capture capture(const Scene& scene);
    LiveStatus status() const;

private:
    void follow(const Scene& scene, double now);
    void receive(Snapshot snapshot);
    void show(Snapshot snapshot);

    LiveSampling sampling_;
    SnapshotTaker snapshots_;
    LimitPreview preview_;
    Scene scene_;  // that is sampled
    std::optional<Snapshot> snapshot_;
    double latency_ = 0;
    bool is_attended_ = true;
    Findings findings_;
    std::optional<std::string> failure_;
    std::string last_warning_;
};

}  // namespace buddhabrot
