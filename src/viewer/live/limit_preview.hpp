// Pictures for an iteration slider that is being dragged, which is faster than renders can start.
//
// One small render, the *ladder*, has the dragged layer at several limits around the slider. Each position of the
// slider is interpolated between two of those rungs, and takes its fine detail and its other layers from the picture
// that was shown when the drag began. Like a prior, the result is for the eye only.
#pragma once

#include <deque>
#include <optional>

#include "viewer/live/latest_task.hpp"
#include "viewer/live/snapshot.hpp"

namespace buddhabrot {

// One iteration limit of one layer.
struct LayerLimit {
    int layer;
    int Layer::*member;

    int of(const Subject& subject, int of_layer) const { return subject.layers[of_layer].*member; }
    int of(const Subject& subject) const { return of(subject, layer); }
    bool operator==(const LayerLimit&) const = default;
};

// `base` as it would be for `wanted`, from which it differs in `limit` alone. The ladder's rungs rise.
Snapshot with_limit_moved(const Snapshot& base, const Picture& ladder, LayerLimit limit, const Subject& wanted);

class LimitPreview {
public:
    // Call whenever the scene changes, and often. Returns the scene to sample: the same, or its ladder.
    Scene follow(const Scene& scene, double now);
    // Until the next drag.
    void stop();
    bool is_dragged() const { return drag_.has_value(); }
    // Whether the ladder that is being sampled has a fair picture, which more samples only refine.
    bool has_its_ladder() const { return drag_ && drag_->sharp_ladder == ladders_.front(); }
    bool is_ladder(const Subject& subject) const;

    // Takes each snapshot that is finished, and returns it if it is to be shown as it is.
    std::optional<Snapshot> sift(Snapshot snapshot);
    // The preview that has been finished, once. Begins the next if there is anything new for it.
    std::optional<Snapshot> collect();
    // The last picture of a drag that has ended, once.
    SharedPicture take_prior() { return drag_ ? nullptr : std::exchange(last_picture_, nullptr); }

private:
    struct Drag {
        LayerLimit limit;
        Snapshot base;
        int middle_rung;
        SharedPicture ladder{};
        std::optional<Subject> sharp_ladder{};  // the last whose picture was more than a draft
        bool is_outdated = false;
    };

    Subject wanted_;
    double changed_at_ = 0;
    std::optional<LayerLimit> changed_;  // if the last change was of one limit
    std::optional<Snapshot> shown_;
    SharedPicture last_picture_;
    std::optional<Drag> drag_;
    std::deque<Subject> ladders_;  // the latest first; snapshots of earlier ones may still be on their way
    LatestTask<Snapshot> task_;
};

}  // namespace buddhabrot
