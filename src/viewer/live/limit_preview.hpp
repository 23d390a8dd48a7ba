// Pictures for an iteration slider that is being dragged, which is faster than renders can start.
//
// One small render, the *ladder*, has the dragged layer at several limits around the slider. Each position of the
// slider is interpolated between two of those rungs, and takes its fine detail and its other layers from the picture
// that was shown when the drag began. Like a prior, the result is for the eye only.
#pragma once

#include <functional>
#include <optional>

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
    // `made` gets each preview.
    LimitPreview(TaskQueue& queue, std::function<void(Snapshot)> made);

    // Call whenever the subject changes, and often. Returns whether a limit is being dragged.
    bool follow(const Subject& subject, double now);
    // Call often while one is. Samples the ladder, and begins a preview if there is anything new for it.
    void update(const Look& look, const Display& display, double now);
    // Until the next drag.
    void stop();
    bool is_dragged() const { return drag_.has_value(); }

    // The next drag starts from it.
    void note_shown(const Snapshot& snapshot) { shown_ = snapshot; }
    // The last picture of a drag that has ended, once.
    SharedPicture take_prior() { return std::exchange(last_picture_, nullptr); }

private:
    struct Drag {
        LayerLimit limit;
        Snapshot base;
        int middle_rung;
        SharedPicture ladder{};
        std::optional<Subject> sharp_ladder{};  // the last whose picture was more than a draft
        bool is_outdated = false;
    };

    void receive_ladder(const Snapshot& snapshot);

    std::function<void(Snapshot)> on_made_;
    Subject wanted_;
    double changed_at_ = 0;
    std::optional<LayerLimit> changed_;  // if the last change was of one limit
    std::optional<Snapshot> shown_;
    SharedPicture last_picture_;
    std::optional<Drag> drag_;
    LiveSampling ladder_sampling_{LiveSampling::Purpose::kLadder};
    SnapshotTaker ladder_snapshots_;
    Tasks task_;
};

}  // namespace buddhabrot
