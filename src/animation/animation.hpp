// An animation as keyframes, and what it shows at any time.
#pragma once

#include <optional>
#include <vector>

#include "render/render.hpp"
#include "scene/scene.hpp"

namespace buddhabrot {

inline constexpr double kLongestAnimation = 86'400;  // seconds
inline constexpr double kLeastFps = 0.01;
inline constexpr double kMostFps = 240;

enum class Easing { kSmooth, kLinear, kIn, kOut, kSpline };
enum class Transition {
    kMove,  // every number moves; what has no values in between cross-fades meanwhile
    kFade,  // the two pictures stand still and cross-fade
};
enum class Loop {
    kOff,
    kWrap,    // goes on from the last keyframe to the first
    kBounce,  // plays forwards, then backwards
};

struct Keyframe {
    double time = 0;  // in seconds, at which the animation arrives here
    Scene scene;      // its image size is not used
    double hold = 0;  // seconds to stay; cut short by the next keyframe
    // Of the way here from the keyframe before.
    Easing easing = Easing::kSmooth;
    Transition transition = Transition::kMove;

    bool operator==(const Keyframe&) const = default;
};

struct Animation {
    std::vector<Keyframe> keyframes;  // by rising time
    Size size{1280, 720};
    double fps = 30;
    Loop loop = Loop::kOff;
    double wrap_seconds = 2;  // that the way from the last keyframe to the first takes
    StopRule budget;          // of each frame. With no limit, it gets half a second.

    bool operator==(const Animation&) const = default;
};

// One scene, or two that are cross-faded.
struct Moment {
    Scene scene;
    std::optional<Scene> next;
    double fade = 0;  // the share of `next`

    // For a preview that can draw only one.
    const Scene& dominant() const { return next && fade > 0.5 ? *next : scene; }
    bool operator==(const Moment&) const = default;
};

// Throws an InputError that names the keyframe or setting at fault.
void check_animation(const Animation& animation);

// In seconds, with the way back of a loop.
double duration(const Animation& animation);
// Frame n shows the time n / fps. A loop leaves out its last moment, which is its first.
int frame_count(const Animation& animation);
// Needs a keyframe. A loop goes round for ever; any other animation stays at its ends.
Moment moment_at(const Animation& animation, double time);

// From 0 to 1, as `progress` goes from 0 to 1. A spline's is that of a way between two rests.
double ease(Easing easing, double progress);

}  // namespace buddhabrot
