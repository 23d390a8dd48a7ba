#pragma once

#include <optional>
#include <vector>

#include "animation/animation.hpp"

namespace buddhabrot {

// The animation that the user is editing, with its playhead. Keyframe times stay strictly rising.
class Timeline {
public:
    const Animation& animation() const { return animation_; }
    // For all but the keyframes' number and times.
    Animation& settings() { return animation_; }
    void open(Animation animation);

    double playhead() const { return playhead_; }
    // The keyframe that the playhead is on.
    std::optional<int> selected() const;
    void select(int keyframe);
    void scrub(double time);
    // The scene at the playhead, if there is a keyframe.
    std::optional<Scene> scene() const;

    // At the playhead if that is free, or else a little after the last keyframe.
    void add(const Scene& scene);
    // Returns the keyframe's new index. It stays where it is if the time is taken.
    int move(int keyframe, double time);
    void update(int keyframe, const Scene& scene);
    void remove(int keyframe);

    // Takes back the latest open(), update() or remove() that lost a keyframe.
    bool can_restore() const { return !lost_.empty(); }
    void restore();

    bool playing() const { return started_.has_value(); }
    void play(double now);
    void stop() { started_.reset(); }
    // Moves a playing playhead, which stops at the end unless the animation loops.
    void advance(double now);
    // What it will show at that time of the clock. Unset unless it is playing.
    std::optional<Scene> scene_at(double time) const;

private:
    std::optional<int> keyframe_at(double time) const;
    int insert(Keyframe keyframe);
    void remember();

    Animation animation_;
    std::vector<Animation> lost_;
    double playhead_ = 0;
    std::optional<double> started_;  // the clock's time at the animation's 0
};

}  // namespace buddhabrot
