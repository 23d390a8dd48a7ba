#include "viewer/state/timeline.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

constexpr double kUsualGap = 3;
constexpr double kSameTime = 1e-3;
constexpr double kLatestTime = 3600;

}  // namespace

void Timeline::remember() {
    if (!animation_.keyframes.empty()) lost_.push_back(animation_);
}

void Timeline::restore() {
    if (lost_.empty()) return;
    stop();
    animation_ = std::move(lost_.back());
    lost_.pop_back();
}

void Timeline::open(Animation animation) {
    remember();
    animation_ = std::move(animation);
    scrub(0);
}

std::optional<int> Timeline::keyframe_at(double time) const {
    const std::vector<Keyframe>& keyframes = animation_.keyframes;
    const auto found = std::ranges::find_if(
        keyframes, [time](const Keyframe& keyframe) { return std::abs(keyframe.time - time) < kSameTime; });
    return found == keyframes.end() ? std::nullopt : std::optional(static_cast<int>(found - keyframes.begin()));
}

std::optional<int> Timeline::selected() const {
    return playing() ? std::nullopt : keyframe_at(playhead_);
}

void Timeline::select(int keyframe) {
    scrub(animation_.keyframes.at(keyframe).time);
}

void Timeline::scrub(double time) {
    stop();
    playhead_ = std::max(time, 0.0);
}

std::optional<Scene> Timeline::scene() const {
    if (animation_.keyframes.empty()) return std::nullopt;
    return moment_at(animation_, playhead_).dominant();
}

int Timeline::insert(Keyframe keyframe) {
    std::vector<Keyframe>& keyframes = animation_.keyframes;
    scrub(keyframe.time);
    const auto index = std::ranges::upper_bound(keyframes, keyframe.time, {}, &Keyframe::time) - keyframes.begin();
    keyframes.insert(keyframes.begin() + index, std::move(keyframe));
    return static_cast<int>(index);
}

void Timeline::add(const Scene& scene) {
    const std::vector<Keyframe>& keyframes = animation_.keyframes;
    Keyframe keyframe{.time = playhead_, .scene = scene, .easing = Easing::kSpline};
    if (keyframes.empty()) {
        keyframe.time = 0;
    } else if (keyframe_at(playhead_)) {
        keyframe.time = keyframes.back().time + keyframes.back().hold + kUsualGap;
    }
    insert(std::move(keyframe));
}

int Timeline::move(int keyframe, double time) {
    time = std::clamp(time, 0.0, kLatestTime);
    if (keyframe_at(time)) return keyframe;
    Keyframe moved = animation_.keyframes.at(keyframe);
    moved.time = time;
    animation_.keyframes.erase(animation_.keyframes.begin() + keyframe);
    return insert(std::move(moved));
}

void Timeline::update(int keyframe, const Scene& scene) {
    remember();
    animation_.keyframes.at(keyframe).scene = scene;
}

void Timeline::remove(int keyframe) {
    remember();
    stop();
    animation_.keyframes.erase(animation_.keyframes.begin() + keyframe);
}

void Timeline::play(double now) {
    if (animation_.keyframes.size() < 2) return;
    if (playhead_ > duration(animation_) - kSameTime) playhead_ = 0;
    started_ = now - playhead_;
}

std::optional<Scene> Timeline::scene_at(double time) const {
    return started_ ? std::optional(moment_at(animation_, time - *started_).dominant()) : std::nullopt;
}

void Timeline::advance(double now) {
    if (!started_) return;
    const double length = duration(animation_);
    const double time = now - *started_;
    if (animation_.loop == Loop::kOff && time >= length) {
        scrub(length);
    } else {
        playhead_ = std::fmod(time, length);
    }
}

}  // namespace buddhabrot
