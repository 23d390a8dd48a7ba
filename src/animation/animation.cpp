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

Moment on_the_way(const Keyframe& from, const Keyframe& to, double arrival, double time) {
    const double departure = from.time + from.hold;
    if (time <= departure || from.scene == to.scene) return still(from);
    const double share = ease(to.easing, (time - departure) / (arrival - departure));
    if (to.transition == Transition::kFade) return {from.scene, to.scene, share};
    Moment moment{move_toward(from.scene, to.scene, share), std::nullopt, 0};
    if (!moves_without_fading(from.scene, to.scene)) {
        moment.next = move_toward(to.scene, from.scene, 1 - share);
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
    if (next != keyframes.end()) return on_the_way(*std::prev(next), *next, next->time, time);
    if (animation.loop != Loop::kWrap) return still(keyframes.back());
    return on_the_way(keyframes.back(), keyframes.front(), duration(animation), time);
}

}  // namespace

void check_animation(const Animation& animation) {
    if (animation.keyframes.empty()) throw InputError("an animation needs at least one keyframe");
    if (!(animation.fps >= kLeastFps && animation.fps <= kMostFps)) {
        throw InputError(fmt::format("fps must be a number from {} to {}", kLeastFps, kMostFps));
    }
    if (!(animation.wrap_seconds >= 0 && duration(animation) <= kLongestAnimation)) {
        throw InputError(fmt::format("an animation must last from 0 to {} seconds", kLongestAnimation));
    }
    for (std::size_t index = 0; index < animation.keyframes.size(); ++index) {
        const Keyframe& keyframe = animation.keyframes[index];
        try {
            if (!(keyframe.time >= 0 && keyframe.hold >= 0)) throw InputError("time and hold must be 0 or more");
            if (index > 0 && keyframe.time <= animation.keyframes[index - 1].time) {
                throw InputError("its time must be later than that of the keyframe before");
            }
            Scene scene = keyframe.scene;
            scene.subject.size = animation.size;
            validate(scene);
            check_resolvable(scene.subject);
        } catch (const InputError& error) {
            throw InputError(fmt::format("keyframe {}: {}", index + 1, error.what()));
        }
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
    if (easing == Easing::kSmooth) return t * t * (3 - 2 * t);
    // These two end or start at the linear rate, so that they join a linear move without a jolt.
    if (easing == Easing::kIn) return t * t * (2 - t);
    if (easing == Easing::kOut) return 1 - (1 - t) * (1 - t) * (1 + t);
    return t;
}

}  // namespace buddhabrot
