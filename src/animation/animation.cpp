#include "animation/animation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "animation/interpolate.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace {

double end_of_keyframes(const Animation& animation) {
    return animation.keyframes.empty() ? 0 : animation.keyframes.back().time + animation.keyframes.back().hold;
}

Moment still(const Keyframe& keyframe) {
    return {keyframe.scene, std::nullopt, 0};
}

// The way to the keyframe of this index from the one before it, which for the first is the last.
struct Way {
    Way(const Animation& animation, std::size_t index)
        : from(animation.keyframes[(index > 0 ? index : animation.keyframes.size()) - 1]),
          to(animation.keyframes[index]),
          departure(from.time + from.hold),
          seconds((index > 0 ? to.time : duration(animation)) - departure) {}

    const Keyframe& from;
    const Keyframe& to;
    double departure;
    double seconds;
};

// The leg before (`step` is -1) or after (1) the way to a keyframe. It stands still unless the two meet in motion.
Leg<const Scene*> neighbour_of(const Animation& animation, std::size_t index, int step) {
    const Way own(animation, index);
    const Scene* const joint = step < 0 ? &own.from.scene : &own.to.scene;
    const Leg<const Scene*> rest{joint, joint};
    const std::size_t count = animation.keyframes.size();
    const bool wraps = animation.loop == Loop::kWrap && animation.keyframes.front().time == 0;
    // A wrap that takes no time is passed over.
    for (int tries = 0; tries < 2; ++tries) {
        const double hold = (step < 0 ? Way(animation, index).from : Way(animation, index).to).hold;
        index = (index + count + step) % count;
        if (hold > 0 || (!wraps && (index == 0 || (step > 0 && index == 1)))) return rest;
        const Way way(animation, index);
        if (index == 0 && animation.wrap_seconds == 0) continue;
        const Easing easing = way.to.easing;
        const bool rests = easing == Easing::kSmooth || easing == (step < 0 ? Easing::kOut : Easing::kIn);
        if (rests || way.to.transition == Transition::kFade || way.seconds <= 0) return rest;
        return {&way.from.scene, &way.to.scene, way.seconds};
    }
    return rest;
}

Moment on_the_way(const Animation& animation, std::size_t index, double time) {
    const Way way(animation, index);
    const Scene& from = way.from.scene;
    const Scene& to = way.to.scene;
    if (time <= way.departure || from == to) return still(way.from);
    const double progress = std::min((time - way.departure) / way.seconds, 1.0);
    const double share = ease(way.to.easing, progress);
    if (way.to.transition == Transition::kFade) return {from, to, share};

    const bool is_spline = way.to.easing == Easing::kSpline;
    Legs<const Scene*> legs{
        {neighbour_of(animation, index, -1), {&from, &to, way.seconds}, neighbour_of(animation, index, 1)}};
    Moment moment{is_spline ? move_along(legs, progress) : move_toward(from, to, share), std::nullopt, 0};
    if (!moves_without_fading(from, to)) {
        std::ranges::reverse(legs);
        for (Leg<const Scene*>& leg : legs) std::swap(leg.from, leg.to);
        moment.next = is_spline ? move_along(legs, 1 - progress) : move_toward(to, from, 1 - share);
        // A half turn has two equally short ways round, and both pictures must take the same.
        moment.next->subject.view = moment.scene.subject.view;
        moment.fade = share;
    }
    return moment;
}

Moment moment_within(const Animation& animation, double time) {
    const std::vector<Keyframe>& keyframes = animation.keyframes;
    const auto next = std::ranges::upper_bound(keyframes, time, {}, &Keyframe::time);
    if (next == keyframes.begin()) return still(*next);
    if (next != keyframes.end()) return on_the_way(animation, next - keyframes.begin(), time);
    return animation.loop == Loop::kWrap ? on_the_way(animation, 0, time) : still(keyframes.back());
}

}  // namespace

void check_animation(const Animation& animation) {
    if (animation.keyframes.empty()) throw InputError("an animation needs at least one keyframe");
    if (!(animation.fps >= kLeastFps && animation.fps <= kMostFps)) {
        throw InputError("fps must be a number from {} to {}", kLeastFps, kMostFps);
    }
    if (!(animation.wrap_seconds >= 0 && duration(animation) <= kLongestAnimation)) {
        throw InputError("an animation must last from 0 to {} seconds", kLongestAnimation);
    }
    for (std::size_t index = 0; index < animation.keyframes.size(); ++index) {
        const Keyframe& keyframe = animation.keyframes[index];
        naming_place(fmt::format("keyframe {}", index + 1), [&] {
            if (!(keyframe.time >= 0 && keyframe.hold >= 0)) throw InputError("time and hold must be 0 or more");
            if (index > 0 && keyframe.time <= animation.keyframes[index - 1].time) {
                throw InputError("its time must be later than that of the keyframe before");
            }
            Scene scene = keyframe.scene;
            scene.subject.size = animation.size;
            validate(scene);
            check_resolvable(scene.subject);
        });
    }
}

double duration(const Animation& animation) {
    const double end = end_of_keyframes(animation);
    if (animation.loop == Loop::kBounce) return 2 * end;
    return animation.loop == Loop::kWrap ? end + animation.wrap_seconds : end;
}

int frame_count(const Animation& animation) {
    const auto steps = static_cast<int>(std::lround(duration(animation) * animation.fps));
    return animation.loop == Loop::kOff ? steps + 1 : std::max(steps, 1);
}

Moment moment_at(const Animation& animation, double time) {
    const double length = duration(animation);
    if (animation.loop != Loop::kOff) time = length > 0 ? time - length * std::floor(time / length) : 0;
    if (animation.loop == Loop::kBounce) time = std::min(time, length - time);
    Moment moment = moment_within(animation, time);
    moment.scene.subject.size = animation.size;
    if (moment.next) moment.next->subject.size = animation.size;
    return moment;
}

double ease(Easing easing, double progress) {
    const double t = std::clamp(progress, 0.0, 1.0);
    if (easing == Easing::kSmooth || easing == Easing::kSpline) return t * t * (3 - 2 * t);
    // These two end or start at the linear rate, so that they join a linear move without a jolt.
    if (easing == Easing::kIn) return t * t * (2 - t);
    if (easing == Easing::kOut) return 1 - (1 - t) * (1 - t) * (1 + t);
    return t;
}

}  // namespace buddhabrot
