// From the samples of one moment to a picture, with what earlier pictures can add to it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "scene/scene.hpp"
#include "tone/boundary.hpp"
#include "tone/levels.hpp"
#include "tone/prior.hpp"
#include "viewer/live/live_sampling.hpp"
#include "viewer/tasks.hpp"

namespace buddhabrot {

struct Boundary {
    Subject subject;  // of the mask's size
    BoundaryMask mask;
};

// What the samples tell of themselves.
struct Findings {
    std::optional<double> noise;
    bool dark = false;  // they are many, and have no light
    std::vector<int> empty_layers;
    std::optional<double> structure;  // as structure_over_haze() gives it; unset for a draft
};

// All that it takes to show the samples.
struct Snapshot : Findings {
    Subject wanted;  // as the sampling was asked for it
    Scene scene;     // with the subject of the density
    // Smaller than the image if it is only a draft, or if the image is too large to show.
    SharedPicture picture;
    std::shared_ptr<const Density> density;  // the picture's, unless it is `raw`
    Levels levels;
    std::shared_ptr<const Boundary> boundary;  // null if the look has none
    bool draft = false;
    bool raw = false;         // not denoised, though its levels are those of the picture
    SharedPicture own_draft;  // without the detail of pictures at full size
    std::uint64_t run_number = 0;
    double sampled_since = 0;
    double seconds_to_take = 0;
};

// The pictures that were shown before, the latest first.
struct Priors {
    std::vector<SharedPicture> drafts;
    std::vector<SharedPicture> sharp;
};

// A Rendering whose estimate is on its way.
struct Capture {
    Scene scene;
    PendingEstimate pending;
    Priors priors{};

    // These wait, and only one can be called. This one is raw and unbiased.
    Rendering rendering();
    // As the window shows it: denoised, and blended with its priors. Good for a picture only.
    std::pair<Rendering, Levels> as_shown();
};

// In seconds: how often to look for the first samples of a render.
inline constexpr double kQuickPoll = 0.003;

// What decides the size and the pace of snapshots.
struct Display {
    Size window{1, 1};
    int largest_texture_side = 1024;
    double seconds_to_show = 0;  // that a frame with a new snapshot takes
};

// Takes snapshots in the background, as often as is worth their cost, and keeps their pictures as priors for later
// ones.
class SnapshotTaker {
public:
    // `taken` gets those that have something to show.
    SnapshotTaker(TaskQueue& queue, LiveSampling& sampling, std::function<void(Snapshot)> taken)
        : sampling_(sampling), on_taken_(std::move(taken)), task_(queue) {}

    // Call whenever the scene changes, after the sampling has followed it.
    void follow(const Scene& scene, double now);
    // Begins one if it is due, and returns when to call again.
    double begin_if_due(const Display& display, double now);
    // What went wrong with the last one, which is tried again later. The samples are whole, whatever it is.
    const std::string& failure() const { return failure_; }
    void fail(const std::exception& error);

    void retake() { is_outdated_ = true; }
    void set_least_interval(double seconds) { least_interval_ = seconds; }
    void set_raw(bool raw);
    bool raw() const { return raw_; }
    // For the scene that it follows.
    Priors priors() const;
    void add_prior(const SharedPicture& picture);
    void forget_pictures();

private:
    double due(const Display& display) const;
    void receive(Snapshot snapshot);

    LiveSampling& sampling_;
    std::function<void(Snapshot)> on_taken_;
    std::string failure_;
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
    Tasks task_;
};

}  // namespace buddhabrot
