// Takes snapshots in the background, as often as is worth their cost, and keeps their pictures as priors for later
// ones.
#pragma once

#include <memory>
#include <optional>

#include "viewer/live/latest_task.hpp"
#include "viewer/live/snapshot.hpp"

namespace buddhabrot {

// In seconds: how often to look for a first sample or a finished snapshot.
inline constexpr double kQuickPoll = 0.003;

// What decides the size and the pace of snapshots.
struct Display {
    Size window{1, 1};
    int largest_texture_side = 1024;
    double seconds_to_show = 0;  // that a frame with a new snapshot takes
};

class SnapshotTaker {
public:
    // Call whenever the scene changes, after the sampling has followed it.
    void follow(const Scene& scene, const LiveSampling& sampling, double now);
    // Begins one if it is due, and returns when to call again.
    double begin_if_due(LiveSampling& sampling, const Display& display, double now);
    // The one that has been finished, once. Throws what went wrong with it, and then tries again later.
    std::optional<Snapshot> collect(double now);

    void retake() { is_outdated_ = true; }
    void set_least_interval(double seconds) { least_interval_ = seconds; }
    void set_raw(bool raw);
    bool raw() const { return raw_; }
    // For the scene that it follows.
    Priors priors() const;
    void add_prior(const SharedPicture& picture);
    void forget_pictures();

private:
    double due(const LiveSampling& sampling, const Display& display) const;

    Subject wanted_;
    double wanted_since_ = 0;
    Look look_;  // the latest that was meant for the subject being sampled
    bool raw_ = false;
    bool is_outdated_ = false;  // by the look, or by a failure
    double least_interval_ = 0;
    double retry_at_ = 0;

    // Of the last snapshot that was begun.
    std::optional<Subject> taken_;
    bool was_draft_ = false;
    double taken_at_ = 0;
    SamplingRevision revision_{};
    double seconds_to_take_ = 0;
    std::shared_ptr<const Boundary> boundary_;

    Priors priors_;
    SharedPicture latest_sharp_;  // of the wanted subject, so it becomes a prior only when that is left
    std::shared_ptr<Estimate> scratch_ = std::make_shared<Estimate>();
    LatestTask<Snapshot> task_;
};

}  // namespace buddhabrot
