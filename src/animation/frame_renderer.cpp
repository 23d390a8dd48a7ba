#include "animation/frame_renderer.hpp"

#include <algorithm>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>
#include <limits>

#include "base/system/limits.hpp"
#include "tone/denoise.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {
namespace {

constexpr double kDefaultFrameSeconds = 0.5;
// A frame whose time went to learning, or to other programs, would flicker. If it has fewer samples than the one before
// by more than this factor, it gets up to so many times its seconds more.
constexpr std::uint64_t kMostDrop = 2;
constexpr double kMostOverrun = 3;
// With fewer samples the levels of long orbits jump from frame to frame, so the shortest times are stretched to these.
constexpr StopRule kSteadyFrame{.seconds = 0.25, .samples = 1'500'000};
// A frame draws on this many neighbours on each side. A job samples four times as many frames that are not its own.
constexpr int kReach = 2;
constexpr int kStreams = 2 * kReach + 1;

Subject largest_subject(const Animation& animation) {
    const auto layers = [](const Keyframe& keyframe) { return keyframe.scene.subject.layers.size(); };
    Subject largest = std::ranges::max(animation.keyframes, {}, layers).scene.subject;
    largest.size = animation.size;
    return largest;
}

// The two sides of a cross-fade are alive while a third render is set up, and each has its takes and shots.
bool neighbours_fit_in_memory(const Animation& animation) {
    const Subject subject = largest_subject(animation);
    const std::size_t estimate_bytes = 2 * sizeof(float) * subject.size.pixels() * subject.layers.size();
    return 3 * render_memory_bytes(subject) + estimate_bytes * 2 * (kStreams + kReach + 1) <= usable_memory_bytes();
}

// Which of another frame's scenes goes on from this one, which is on `side` of its own frame.
std::size_t side_like(const Subject& subject, std::size_t side, const std::vector<Scene>& scenes) {
    const auto likeness = [&](const Scene& scene) {
        return scene.subject == subject ? 2 : can_share_samples(subject, scene.subject) ? 1 : 0;
    };
    if (scenes.size() == 1) return 0;
    return likeness(scenes[1 - side]) > likeness(scenes[side]) ? 1 - side : side;
}

// Whether a keyframe is reached between two frames by a way that takes no longer than a frame.
bool has_cut(const Animation& animation, int first, int last) {
    const auto is_cut = [&](const Keyframe& from, const Keyframe& to) {
        return to.time > first / animation.fps && to.time <= last / animation.fps &&
               (to.time - from.time - from.hold) * animation.fps <= 1 && from.scene.subject != to.scene.subject;
    };
    return std::ranges::adjacent_find(animation.keyframes, is_cut) != animation.keyframes.end();
}

// In linear light, so that the picture does not dim half way.
template <class Sample>
void cross_fade(std::vector<Sample>& picture, const std::vector<Sample>& next, double fade) {
    constexpr int kFull = std::numeric_limits<Sample>::max();
    const auto to_light = [](double step) { return glm::convertSRGBToLinear(glm::dvec3(step / kFull)).x; };
    std::vector<double> light(kFull + 1);
    std::vector<double> thresholds(kFull);  // between neighbouring steps
    for (int step = 0; step <= kFull; ++step) light[step] = to_light(step);
    for (int step = 0; step < kFull; ++step) thresholds[step] = to_light(step + 0.5);
    std::ranges::transform(picture, next, picture.begin(), [&](int from, int to) {
        const auto first = thresholds.begin();
        const double mixed = light[from] + fade * (light[to] - light[from]);
        return static_cast<Sample>(std::lower_bound(first + std::min(from, to), first + std::max(from, to), mixed) -
                                   first);
    });
}

}  // namespace

void check_frames_fit_in_memory(const Animation& animation) {
    const Subject largest = largest_subject(animation);
    check_fits_in_memory(largest, 2 * render_memory_bytes(largest));
}

FrameRenderer::FrameRenderer(const Animation& animation, const RenderOptions& options, Observer& observer,
                             int bit_depth)
    : animation_(animation),
      rule_{animation.budget.seconds, animation.budget.samples, animation.budget.noise},
      options_(options),
      observer_(observer),
      bit_depth_(bit_depth),
      reach_(neighbours_fit_in_memory(animation) ? kReach : 0) {
    if (animation.budget == FrameBudget{}) rule_.seconds = kDefaultFrameSeconds;
}

FramePixels FrameRenderer::render(int frame) {
    if (reach_ == 0 && take_count_ == 0)
        observer_.warn("memory is too short for frames to share samples and levels, so they have more grain");
    for (int other = frame - reach_; other <= frame + reach_; ++other) {
        prepare(other);
        // Of the frames that have passed, only the levels are still needed.
        for (auto& [number, sides] : frames_) {
            if (number >= std::min(other, frame)) break;
            for (Side& side : sides) side.shot.reset();
        }
    }
    std::erase_if(frames_, [&](const auto& entry) { return entry.first < frame - reach_; });
    return bit_depth_ == 8 ? FramePixels(pixels_of<std::uint8_t>(frame)) : FramePixels(pixels_of<std::uint16_t>(frame));
}

std::vector<Scene> FrameRenderer::scenes_at(int frame) const {
    const Moment moment = moment_at(animation_, frame / animation_.fps);
    return moment.next ? std::vector{moment.scene, *moment.next} : std::vector{moment.scene};
}

// Every frame's mean has each stream once, so that what grain there is moves with the figure and does not flicker. For
// the same reason, frames that can share no samples all have one stream.
int FrameRenderer::stream_of(const Subject& subject, int frame) const {
    const auto shares_with = [&](int other) {
        return std::ranges::any_of(scenes_at(other),
                                   [&](const Scene& scene) { return can_share_samples(subject, scene.subject); });
    };
    return reach_ > 0 && (shares_with(frame - 1) || shares_with(frame + 1)) ? (frame % kStreams + kStreams) % kStreams
                                                                            : 0;
}

const FrameRenderer::Take& FrameRenderer::take_of(const Subject& subject, int frame, std::size_t side) {
    const int stream = stream_of(subject, frame);
    for (Take& take : takes_) {
        if (take.stream != stream || take.sampled.subject != subject) continue;
        take.last_frame = std::max(take.last_frame, frame);
        return take;
    }
    const double began = steady_seconds();
    RenderOptions options = options_;
    options.stream += stream;
    auto runner = std::make_unique<Runner>(Rendering{{subject, {}}, {}, {}}, options, observer_);
    std::unique_ptr<Runner>& last = last_runners_[side];
    // A count of samples promises the same bits, whichever frames were rendered before.
    if (last && !rule_.samples) runner->render().learn_from(last->render());
    const std::uint64_t samples_before = last ? last->new_samples() : 0;
    last.reset();
    setup_seconds_ += steady_seconds() - began;

    runner->complete(rule_);
    const auto catch_up = [&](std::uint64_t samples, double seconds) {
        if (runner->new_samples() < samples && seconds > 0)
            runner->complete({seconds, samples - runner->new_samples(), rule_.noise});
    };
    if (rule_.seconds && !rule_.samples) {
        catch_up(samples_before / kMostDrop, kMostOverrun * *rule_.seconds);
        catch_up(*kSteadyFrame.samples, *kSteadyFrame.seconds - runner->render().progress().seconds);
    }
    setup_seconds_ += runner->render().progress().setup_seconds;
    takes_.push_back({{subject, runner->finish().estimate}, stream, take_count_++, frame});
    last = std::move(runner);
    return takes_.back();
}

std::shared_ptr<const FrameRenderer::Shot> FrameRenderer::shot_of(const Scene& scene, int frame, std::size_t side) {
    const Subject& subject = scene.subject;
    std::map<int, const Take*> by_stream;
    for (int other = frame - reach_; other <= frame + reach_; ++other) {
        const std::vector<Scene> scenes = scenes_at(other);
        const std::size_t like = side_like(subject, side, scenes);
        if (!can_share_samples(subject, scenes[like].subject) && other != frame) continue;
        const Take& take = take_of(scenes[like].subject, other, like);
        if (other == frame || !by_stream.contains(take.stream)) by_stream[take.stream] = &take;
    }
    // In the order of the streams, so that the frames of a hold are one picture.
    Shot shot{subject, {}, scene.look.denoise, {}};
    const SampledFrame* own = nullptr;
    std::vector<const SampledFrame*> others;
    for (const auto& [stream, take] : by_stream) {
        shot.takes.push_back(take->number);
        if (own == nullptr && take->sampled.subject == subject) {
            own = &take->sampled;
        } else {
            others.push_back(&take->sampled);
        }
    }
    for (const auto& [other, sides] : frames_) {
        for (const Side& known : sides) {
            const Shot* const made = known.shot.get();
            if (made != nullptr && made->takes == shot.takes && made->subject == subject &&
                made->denoise == shot.denoise)
                return known.shot;
        }
    }
    shot.estimate = temporal_mean(*own, others);
    denoise(shot.estimate, shot.denoise);
    return std::make_shared<Shot>(std::move(shot));
}

void FrameRenderer::prepare(int frame) {
    if (frames_.contains(frame)) return;
    // The oldest take of a subject that stands still is about to be used again.
    const std::vector<Scene> coming = scenes_at(frame + reach_);
    std::erase_if(takes_, [&](const Take& take) {
        const auto is_taken = [&](const Scene& scene) { return scene.subject == take.sampled.subject; };
        return take.last_frame < frame - reach_ && std::ranges::none_of(coming, is_taken);
    });
    std::vector<Side>& sides = frames_[frame];
    for (const Scene& scene : scenes_at(frame)) {
        const std::shared_ptr<const Shot> shot = shot_of(scene, frame, sides.size());
        sides.push_back({scene, shot, measure_levels(shot->estimate.density, scene, shot->estimate.error)});
    }
}

template <class Sample>
std::vector<Sample> FrameRenderer::pixels_of(int frame) const {
    std::vector<Sample> picture;
    const std::vector<Side>& sides = frames_.at(frame);
    for (std::size_t index = 0; index < sides.size(); ++index) {
        const Side& side = sides[index];
        const Levels none;
        std::vector<const Levels*> levels;
        for (const auto& [other, other_sides] : frames_) {
            const Levels& like = other_sides[side_like(side.scene.subject, index, scenes_at(other))].levels;
            levels.push_back(has_cut(animation_, std::min(frame, other), std::max(frame, other)) ? &none : &like);
        }
        std::vector<Sample> pixels(3 * animation_.size.pixels());
        Developer(side.shot->estimate.density, side.scene, steadied_levels(levels)).rows(0, std::span(pixels));
        if (index == 0) {
            picture = std::move(pixels);
        } else {
            cross_fade(picture, pixels, moment_at(animation_, frame / animation_.fps).fade);
        }
    }
    return picture;
}

}  // namespace buddhabrot
