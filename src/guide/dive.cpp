#include "guide/dive.hpp"

#include <algorithm>
#include <cmath>

#include "animation/interpolate.hpp"
#include "guide/sources.hpp"
#include "scene/framing.hpp"
#include "scene/orbit.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

Scene whole_scene(Scene scene) {
    constexpr int kHighestLimit = 5000;
    Subject& subject = scene.subject;
    const Box region = subject.fractal.region_of_c();
    if (region.width() > 0 && region.height() > 0) subject.fractal.region = whole_region(subject.fractal);
    const Axes axes = subject.view.axes;
    subject.view = whole_view(subject.fractal);
    subject.view.axes = axes;
    scale_limits(subject.layers, std::min(highest_limit(subject.layers), kHighestLimit));
    for (Layer& layer : subject.layers) layer.skip = std::min(layer.skip, 1);
    unlock_levels(scene.look);
    return scene;
}

double octaves_between(const View& from, const View& to) {
    const double distance = std::hypot(to.center[0] - from.center[0], to.center[1] - from.center[1]);
    const double widest = std::max({from.span, to.span, distance});
    return std::log2(widest / from.span) + std::log2(widest / to.span);
}

Box region_in_flight(const Subject& from, const Subject& to, const View& view) {
    const Subject& nearer = octaves_between(view, from.view) < octaves_between(view, to.view) ? from : to;
    return has_one_source(nearer) ? source_region_for(nearer, view) : nearby_region(view);
}

Animation dive_to(const Scene& scene) {
    constexpr double kSecondsPerOctave = 0.9;
    Scene first = whole_scene(scene);
    Subject& whole = first.subject;
    const View& view = scene.subject.view;
    whole.view.rotation = view.rotation - std::remainder(view.rotation - whole.view.rotation, 360);
    if (has_nearby_light(scene.subject)) whole.fractal.region = nearby_region(whole.view);
    // Automatic levels follow the light through any depth. Locked ones are right only at the end.
    Scene arrival = scene;
    unlock_levels(arrival.look);
    // A source that is kept alone lights nothing on the way, so the other light fades out only at the end.
    const bool fades_to_source = has_one_source(scene.subject);
    if (fades_to_source) arrival.subject.fractal.region = whole.fractal.region;

    Animation animation;
    const double time = std::round(3 + kSecondsPerOctave * octaves_between(whole.view, view));
    animation.keyframes = {{.time = 0, .scene = first, .hold = 1}, {.time = time, .scene = arrival}};
    // On a long way, the goal would linger at the frame's edge, so it is brought to the middle first.
    constexpr double kOctavesToMiddle = 4;
    if (const double share = kOctavesToMiddle / std::log2(whole.view.span / view.span); share > 0 && share < 0.5) {
        Scene centred = move_toward(first, arrival, share);
        centred.subject.view.center = view.center;
        if (has_nearby_light(scene.subject)) centred.subject.fractal.region = nearby_region(centred.subject.view);
        animation.keyframes.insert(animation.keyframes.begin() + 1,
                                   {.time = std::lerp(1, time, share), .scene = centred});
    }
    if (fades_to_source) {
        animation.keyframes.push_back({.time = time + 2, .scene = scene, .transition = Transition::kFade});
    } else if (arrival != scene) {
        animation.keyframes.push_back({.time = time + 1, .scene = scene});
    }
    animation.keyframes.back().hold = 2;
    for (Keyframe& keyframe : animation.keyframes) keyframe.easing = Easing::kSpline;
    return animation;
}

}  // namespace buddhabrot
