#include "animation/frame_renderer.hpp"

#include <algorithm>
#include <glm/glm.hpp>
#include <glm/gtc/color_space.hpp>
#include <limits>

#include "base/system/resources.hpp"
#include "io/images.hpp"
#include "tone/denoise.hpp"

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

// The two sides of a cross-fade are alive while a third render is set up, and each has the samples and pictures
// of its neighbours.
bool neighbours_fit_in_memory(const Animation& animation) {
    const Subject subject = largest_subject(animation);
    const std::size_t estimate_bytes = 2 * sizeof(float) * subject.size.pixels() * subject.layers.size();
    return 3 * render_memory_bytes(subject) + estimate_bytes * 2 * (kStreams + kReach + 2) <= usable_memory_bytes();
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
void cross_fade(std::span<Sample> picture, const std::vector<std::uint8_t>& next_bytes, double fade) {
    constexpr int kFull = std::numeric_limits<Sample>::max();
    const auto to_light = [](double step) { return glm::convertSRGBToLinear(glm::dvec3(step / kFull)).x; };
    std::vector<double> light(kFull + 1);
    std::vector<double> thresholds(kFull);  // between neighbouring steps
    for (int step = 0; step <= kFull; ++step) light[step] = to_light(step);
    for (int step = 0; step < kFull; ++step) thresholds[step] = to_light(step + 0.5);
    const std::span next(reinterpret_cast<const Sample*>(next_bytes.data()), picture.size());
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
      rule_(animation.budget),
      options_(options),
      observer_(observer),
      bit_depth_(bit_depth),
      reach_(neighbours_fit_in_memory(animation) ? kReach : 0) {
    if (rule_ == StopRule{}) rule_.seconds = kDefaultFrameSeconds;
}

std::vector<std::uint8_t> FrameRenderer::render(int frame) {
    if (reach_ == 0)
        observer_.warn("memory is too short for frames to share samples and levels, so they have more grain");
    for (int next = frame - reach_; next <= frame + reach_; ++next) {
        for (std::size_t side = 0; side < sides_of(next).size(); ++side) {
            if (!sides_of(next)[side].levels) blend(next, side);
        }
        // Of the frames that have passed, only the levels are still needed.
        for (auto& [number, sides] : frames_) {
            for (Side& side : sides) {
                if (number < next - reach_) side.samples.reset();
                if (number < std::min(next, frame)) side.picture.reset();
            }
        }
    }
    std::erase_if(frames_, [&](const auto& entry) { return entry.first < frame - reach_; });
    return pixels_of(frame);
}

std::vector<FrameRenderer::Side>& FrameRenderer::sides_of(int frame) {
    std::vector<Side>& sides = frames_[frame];
    if (!sides.empty()) return sides;
    const Moment moment = moment_at(animation_, frame / animation_.fps);
    sides.push_back({moment.scene});
    if (moment.next) sides.push_back({*moment.next});
    return sides;
}

std::size_t FrameRenderer::side_like(int frame, std::size_t side, int other) {
    const Subject& subject = sides_of(frame)[side].scene.subject;
    const auto likeness = [&](std::size_t index) {
        const Subject& candidate = sides_of(other)[index].scene.subject;
        return candidate == subject ? 2 : can_share_samples(subject, candidate) ? 1 : 0;
    };
    if (sides_of(other).size() == 1) return 0;
    return likeness(1 - side) > likeness(side) ? 1 - side : side;
}

const FrameRenderer::Side* FrameRenderer::find_side(const std::function<bool(const Side&)>& test) const {
    for (const auto& [number, sides] : frames_) {
        if (const auto found = std::ranges::find_if(sides, test); found != sides.end()) return &*found;
    }
    return nullptr;
}

const FrameRenderer::Side& FrameRenderer::sampled(int frame, std::size_t side) {
    Side& own = sides_of(frame)[side];
    if (own.samples) return own;
    const Subject& subject = own.scene.subject;
    // Every frame's mean has each stream once, so that what grain there is moves with the figure and does not flicker.
    // For the same reason, frames that can share no samples all have one stream.
    const auto shares_with = [&](int other) {
        return can_share_samples(subject, sides_of(other)[side_like(frame, side, other)].scene.subject);
    };
    if (reach_ > 0 && (shares_with(frame - 1) || shares_with(frame + 1)))
        own.stream = (frame % kStreams + kStreams) % kStreams;
    const Side* const same = find_side(
        [&](const Side& each) { return each.samples && each.stream == own.stream && each.scene.subject == subject; });
    own.sampling = same != nullptr ? same->sampling : samplings_++;
    own.samples =
        same != nullptr
            ? same->samples
            : std::make_shared<SampledFrame>(SampledFrame{subject, sample(subject, own.stream, last_samples_[side])});
    return own;
}

Estimate FrameRenderer::sample(const Subject& subject, int stream, std::uint64_t& last_samples) {
    const double began = clock_seconds();
    RenderOptions options = options_;
    options.stream += stream;
    Runner runner({{subject, {}}, {}, {}}, options, observer_);
    setup_seconds_ += clock_seconds() - began;

    runner.complete(rule_);
    const auto catch_up = [&](std::uint64_t samples, double seconds) {
        if (runner.new_samples() < samples && seconds > 0)
            runner.complete({seconds, samples - runner.new_samples(), rule_.noise});
    };
    if (rule_.seconds && !rule_.samples) {
        catch_up(last_samples / kMostDrop, kMostOverrun * *rule_.seconds);
        catch_up(*kSteadyFrame.samples, *kSteadyFrame.seconds - runner.render().progress().seconds);
    }
    setup_seconds_ += runner.render().progress().setup_seconds;
    last_samples = runner.new_samples();
    return runner.finish().estimate;
}

// Makes the denoised mean of its own samples and its neighbours', and measures its levels.
void FrameRenderer::blend(int frame, std::size_t side) {
    Side& own = sides_of(frame)[side];
    const Scene& scene = own.scene;
    // In the order of the streams, so that the frames of a hold are one picture.
    std::map<int, const Side*> by_stream;
    for (int other = frame - reach_; other <= frame + reach_; ++other) {
        const std::size_t like = other == frame ? side : side_like(frame, side, other);
        if (other != frame && !can_share_samples(scene.subject, sides_of(other)[like].scene.subject)) continue;
        const Side& lender = sampled(other, like);
        if (other == frame || !by_stream.contains(lender.stream)) by_stream[lender.stream] = &lender;
    }
    const SampledFrame* first = nullptr;
    std::vector<const SampledFrame*> others;
    for (const auto& [stream, lender] : by_stream) {
        own.blended.push_back(lender->sampling);
        (first == nullptr && lender->scene.subject == scene.subject ? first : others.emplace_back()) =
            lender->samples.get();
    }
    const Side* const same = find_side([&](const Side& each) {
        return each.picture && each.blended == own.blended && each.scene.subject == scene.subject &&
               each.scene.look.denoise == scene.look.denoise;
    });
    if (same != nullptr) {
        own.picture = same->picture;
    } else {
        Estimate mean = temporal_mean(*first, others);
        denoise(mean, scene.look.denoise);
        own.picture = std::make_shared<Estimate>(std::move(mean));
    }
    own.levels = measure_levels(own.picture->density, scene, own.picture->error);
}

std::vector<std::uint8_t> FrameRenderer::pixels_of(int frame) {
    const double fade = moment_at(animation_, frame / animation_.fps).fade;
    std::vector<std::uint8_t> picture;
    for (std::size_t index = 0; index < sides_of(frame).size(); ++index) {
        const Side& side = sides_of(frame)[index];
        const Levels none;
        std::vector<const Levels*> levels;
        for (int other = frame - reach_; other <= frame + reach_; ++other) {
            const std::optional<Levels>& like = sides_of(other)[side_like(frame, index, other)].levels;
            levels.push_back(like && !has_cut(animation_, std::min(frame, other), std::max(frame, other)) ? &*like
                                                                                                          : &none);
        }
        std::vector<std::uint8_t> pixels(3 * animation_.size.pixels() * (bit_depth_ / 8));
        const Developer developer(side.picture->density, side.scene, steadied_levels(levels));
        raster_of(developer, Channels::kRgb, bit_depth_).rows(0, pixels);
        if (index == 0) {
            picture = std::move(pixels);
        } else {
            visit_samples(picture, bit_depth_, [&](auto samples) { cross_fade(samples, pixels, fade); });
        }
    }
    return picture;
}

}  // namespace buddhabrot
