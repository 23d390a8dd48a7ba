#include "guide/sights.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <numbers>

#include "animation/interpolate.hpp"
#include "base/errors.hpp"
#include "guide/preimages.hpp"
#include "guide/sources.hpp"
#include "scene/orbit.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// Frames the figures of one power. It holds points of the whole figure, from which those of any other follow.
class FigureFrames {
public:
    explicit FigureFrames(int power);

    // Upright, with a margin.
    View view_of(const CopyFigure& figure) const;

private:
    std::vector<std::array<Complex, 2>> points_;  // C and Z^power
};

namespace {

// The search is over a square of c, which grows by this factor until it has enough, or holds the whole set.
constexpr double kWidening = 6;
constexpr double kWidestReach = 2.2;
// Beside a sight are others that are deeper and yet of lower periods than those within it.
constexpr int kSearchesAtSight = 3;
// How many of the view's preimages are searched for the copies of ghosts: at first, and as the search widens.
constexpr std::size_t kPreimagesSearched = 24;
constexpr std::size_t kPreimagesWidened = 6;
// Of the search around each. Only its largest copies have ghosts that are worth a visit.
constexpr double kThoroughnessAtPreimage = 0.04;

// A sight's highest limit, in periods of its copy: as the whole Nebulabrot has in steps. Long periods get fewer, as far
// as the least, to stay within the affordable steps.
constexpr double kUsualLimit = 5000;
constexpr double kLeastLimit = 2000;
constexpr double kAffordableLimit = 1e6;

// These were chosen by looking at the pictures. Longer periods take many seconds to clear, larger twists smear the
// figure into haze, and a ghost with a larger gain has under a hundredth of the light of the haze around it.
constexpr int kLongestFinePeriod = 300;
constexpr double kLargestFineTwist = 1.8;
constexpr double kLargestTwist = 3;
constexpr double kLargestGain = 12;
// A bulb is a sight only on the figure that is shown, where that one is hollow enough to let it stand out.
constexpr int kLongestBulbPeriod = 64;
constexpr double kLargestBulbTwist = 0.9;

// Of frame_distance(): up to the first a frame is the view itself, and up to the second the view shows that figure.
constexpr double kSameFrame = 0.1;
constexpr double kSimilarFrame = 1.05;
// A ghost that is this close to the view is what the user has come for.
constexpr double kFramedGhost = 2.5;

struct Candidate {
    Copy copy;
    CopyFigure figure;
    View view;
    bool shows_edges = false;

    bool is_ghost() const { return figure.step > 1; }
    Complex twist() const { return figure.by_z / figure.by_c; }
    bool is_fine() const {
        return !copy.is_bulb && copy.period <= kLongestFinePeriod && std::abs(twist()) <= kLargestFineTwist;
    }
};

double distance_between(const View& a, const View& b) {
    return std::hypot(a.center[0] - b.center[0], a.center[1] - b.center[1]);
}

// In octaves of zoom, and half spans of panning.
double frame_distance(const View& view, const View& from) {
    return std::abs(std::log2(view.span / from.span)) + 2 * distance_between(view, from) / from.span;
}

// Each step lights an image of the square that a ghost's source is kept to. Its own lies beyond the frame, but the edge
// of another step's can run through the picture.
bool shows_edges(const Candidate& ghost, const std::vector<CopyFigure>& figures) {
    return std::ranges::any_of(figures, [&](const CopyFigure& other) {
        const double reach = nearby_region(ghost.view).width() / 2 * std::abs(other.by_c / ghost.figure.by_c);
        return other.step != ghost.figure.step && std::abs(other.place - ghost.figure.place) < reach + ghost.view.span;
    });
}

// Gathers the figures around a view: those beside the copies near it, and the ghosts of the copies that light it.
class SightSearch {
public:
    explicit SightSearch(const Scene& scene)
        : scene_(scene),
          power_(static_cast<int>(simplified(scene.subject.fractal).power)),
          frames_(power_),
          from_(scene.subject.view) {
        // All copies lie within 2 of the origin.
        const double remoteness = std::hypot(from_.center[0], from_.center[1]) / 2;
        for (double& part : from_.center) part /= std::max(remoteness, 1.0);
        from_.span = std::min(from_.span, 2 * kWidestReach);
    }

    std::vector<Sight> best(std::size_t most) {
        widen_until_enough();
        std::ranges::stable_sort(found_, {}, [this](const Candidate& each) { return rank_of(each); });
        std::vector<Sight> sights;
        for (const Candidate& each : std::span(found_).first(std::min(most, found_.size())))
            sights.push_back(sight_of(each));
        return sights;
    }

private:
    Complex center() const { return {from_.center[0], from_.center[1]}; }

    void widen_until_enough() {
        double reach = 0.9 * from_.span;
        const std::vector<Preimage> sources = sources_of_ghosts(reach);
        const double thoroughness = sources.size() == 1 ? 1 : kThoroughnessAtPreimage;
        for (int searches = 1;; ++searches, reach *= kWidening) {
            const bool is_widest = reach >= kWidestReach;
            const int longest = shown_ || searches == 1 ? kLongestPeriod : kLongestFinePeriod;
            std::vector<Copy> copies =
                find_copies(power_, is_widest ? 0 : center(), std::min(reach, kWidestReach), longest);
            const std::size_t count = is_widest ? 0 : searches == 1 ? kPreimagesSearched : kPreimagesWidened;
            for (const Preimage& source : std::span(sources).first(std::min(count, sources.size()))) {
                std::ranges::copy(
                    find_copies(power_, source.c, reach / std::max(source.gain, 1.0), longest, thoroughness),
                    std::back_inserter(copies));
            }
            take(copies, 2 * reach);
            const bool has_enough =
                shown_ ? searches >= kSearchesAtSight : std::ranges::any_of(found_, &Candidate::is_fine);
            if (has_enough || is_widest) return;
        }
    }

    // The c around which to look for the copies of ghosts. Takes the copies that it meets on the way.
    std::vector<Preimage> sources_of_ghosts(double reach) {
        const Subject& subject = scene_.subject;
        if (reach >= kWidestReach || has_nearby_light(subject)) return {};
        if (has_one_source(subject)) {
            const Box region = subject.fractal.region_of_c();
            take(find_copies(power_, middle_of(region), region.width() / 3), 2 * reach);
            if (shown_ && shown_->is_ghost())
                return {{shown_->copy.nucleus, shown_->figure.step, std::abs(shown_->figure.by_c / shown_->copy.size)}};
        }
        Preimages preimages = find_preimages(power_, center(), from_.span, kLargestGain);
        take(preimages.copies, 2 * reach);
        return std::move(preimages.points);
    }

    // Their figures that lie within `reach` of the view.
    void take(const std::vector<Copy>& copies, double reach) {
        std::vector<Candidate> fresh;
        for (const Copy& copy : copies) {
            const std::vector<CopyFigure> figures = figures_of(power_, copy, copy.is_bulb ? 0 : kLargestGain);
            for (const CopyFigure& figure : figures) {
                const auto is_same = [&](const Candidate& other) {
                    return other.figure.step == figure.step &&
                           std::abs(other.copy.nucleus - copy.nucleus) < kSameNucleus;
                };
                if (std::abs(figure.place - center()) > reach || std::ranges::any_of(found_, is_same) ||
                    std::ranges::any_of(fresh, is_same))
                    continue;
                Candidate candidate{copy, figure, frames_.view_of(figure)};
                candidate.shows_edges = candidate.is_ghost() && shows_edges(candidate, figures);
                if (is_shown(candidate)) {
                    if (!shown_ || frame_distance(candidate.view, from_) < kSameFrame) shown_ = candidate;
                } else if (is_resolvable(candidate)) {
                    fresh.push_back(candidate);
                }
            }
        }
        std::ranges::copy_if(fresh, std::back_inserter(found_),
                             [this](const Candidate& each) { return is_worth_a_visit(each); });
        // At least twice as deep, whatever polishing changes.
        if (shown_) std::erase_if(found_, [this](const Candidate& each) { return each.view.span > from_.span / 2.05; });
    }

    bool is_shown(const Candidate& candidate) const {
        // In the haze of all other light, a ghost is still worth the flight that takes that away.
        if (candidate.is_ghost() && !has_one_source(scene_.subject) && !has_nearby_light(scene_.subject)) return false;
        // A bulb's frame is much like those of its neighbours.
        return frame_distance(candidate.view, from_) < (candidate.copy.is_bulb ? kSameFrame : kSimilarFrame);
    }

    // Both the pixels, and the steps of c that they stand for.
    bool is_resolvable(const Candidate& candidate) const {
        const double least = 1.01 * least_span(candidate.view, scene_.subject.size);
        return candidate.view.span > least &&
               (!candidate.is_ghost() || frames_.view_of(own_figure(candidate.copy)).span > least);
    }

    bool is_framed_ghost(const Candidate& candidate) const {
        return candidate.is_ghost() && !shown_ && frame_distance(candidate.view, from_) < kFramedGhost;
    }

    bool is_worth_a_visit(const Candidate& candidate) const {
        const Copy& copy = candidate.copy;
        if (!copy.is_bulb)
            return copy.period > 1 && (std::abs(candidate.twist()) <= kLargestTwist || is_framed_ghost(candidate));
        if (!shown_ || shown_->is_ghost()) return false;
        const Copy& parent = shown_->copy;
        return !parent.is_bulb && parent.period > 1 && std::abs(parent.twist) <= kLargestBulbTwist &&
               copy.period <= kLongestBulbPeriod && copy.period % parent.period == 0 &&
               copy.period >= 3 * parent.period;
    }

    // Lower is better. The weights were chosen by looking at the dives that they give.
    double rank_of(const Candidate& candidate) const {
        constexpr double kBestZoom = 40;
        constexpr double kOutweighsAll = 100;
        // Each step of the period slows the picture, and hastens the end of the dive.
        const double slowness = std::log(candidate.copy.period);
        if (is_framed_ghost(candidate)) return slowness + 0.5 * frame_distance(candidate.view, from_) - kOutweighsAll;
        const double depth = 0.35 * std::abs(std::log(std::min(from_.span, 3.0) / candidate.view.span / kBestZoom));
        const double way = 0.6 * std::log1p(distance_between(candidate.view, from_) / from_.span);
        // With a small twist the figure hollows into the set's outline, and with a large one it smears.
        const double twist = std::log(std::abs(candidate.twist()));
        const double distortion = twist < 0 ? -0.8 * twist : 3 * twist;
        // Figures of like twists look alike.
        const double sameness = shown_ ? 2 * std::exp(-std::abs(candidate.twist() - shown_->twist()) / 0.3) : 0;
        // Each copy has many ghosts, and within a ghost are only more of them, so they would crowd the copies out.
        const double faintness =
            candidate.is_ghost() ? 0.3 + 0.5 * std::log(gain_of(candidate.figure, candidate.copy)) : 0;
        return slowness + depth + way + distortion + sameness + faintness + (candidate.shows_edges ? 2 : 0) +
               (shown_ || candidate.is_fine() ? 0 : kOutweighsAll);
    }

    Sight sight_of(const Candidate& candidate) const {
        Sight sight{polished(power_, candidate.copy), candidate.figure.step, scene_};
        const Copy& copy = sight.copy;
        CopyFigure figure = candidate.figure;
        for (const CopyFigure& exact : figures_of(power_, copy, kLargestGain)) {
            if (exact.step == sight.step) figure = exact;
        }
        Subject& subject = sight.scene.subject;
        subject.view = frames_.view_of(figure);
        subject.fractal.region = sight.is_ghost() ? source_of(copy, figure, subject.view) : nearby_region(subject.view);
        subject.fractal.source = Source::kRegion;
        subject.fractal.escape_radius = std::max(subject.fractal.escape_radius, 2.0);
        const double affordable = std::clamp(kAffordableLimit / copy.period, kLeastLimit, kUsualLimit);
        const double periods = std::clamp<double>(highest_limit(subject.layers), 100, affordable);
        // In two steps, so that the lowest limit too lasts for some periods.
        scale_limits(subject.layers, periods);
        scale_limits(subject.layers, copy.period * periods);
        for (Layer& layer : subject.layers) layer.skip = std::min(layer.skip, layer.max_iterations / 10);
        unlock_levels(sight.scene.look);
        return sight;
    }

    // The c that the ghost's step takes to where nearby light would come from.
    static Box source_of(const Copy& copy, const CopyFigure& ghost, const View& view) {
        const Complex c_per_z = copy.size / ghost.by_c;
        const double half = nearby_region(view).width() / 2 * std::abs(c_per_z);
        return box_around(copy.nucleus + c_per_z * (Complex(view.center[0], view.center[1]) - ghost.place),
                          {half, half});
    }

    const Scene& scene_;
    int power_;
    FigureFrames frames_;
    View from_;
    std::vector<Candidate> found_;
    std::optional<Candidate> shown_;  // the figure that the view already frames
};

}  // namespace

std::optional<std::string> why_no_sights(const Subject& subject) {
    const Fractal fractal = simplified(subject.fractal);
    const auto only = [](std::string_view what) { return fmt::format("sights can be found only {}", what); };
    if (fractal.formula != kMandelbrot)
        return only(fmt::format("for z^power + c, and this formula is {}", formula_text(subject.fractal)));
    if (fractal.power != std::floor(fractal.power))
        return only(fmt::format("for a whole power, and this one is {}", fractal.power));
    if (subject.view.axes != kBuddhabrotAxes)
        return only("in the plane of z, and this view is tilted or has another aspect");
    if (fractal.start != Box{} || fractal.is_typed()) return only("for orbits that start at 0");
    return std::nullopt;
}

std::vector<Sight> find_sights(const Scene& scene, std::size_t most) {
    if (const auto reason = why_no_sights(scene.subject)) throw InputError(*reason);
    return SightSearch(scene).best(most);
}

std::vector<Sight> sights_in_view(const Scene& scene, std::size_t most) {
    constexpr double kLeastSpansApart = 0.05;
    constexpr std::size_t kCandidatesPerSight = 10;
    const Subject& subject = scene.subject;
    const Viewport viewport(subject.view, subject.size);
    std::vector<Sight> sights;
    for (const Sight& sight : find_sights(scene, kCandidatesPerSight * most)) {
        const View& view = sight.scene.subject.view;
        const auto [column, row] = viewport.to_pixel(view.center);
        const auto is_beside = [&](const Sight& better) {
            return distance_between(better.scene.subject.view, view) < kLeastSpansApart * subject.view.span;
        };
        const bool is_inside = column >= 0 && row >= 0 && column < subject.size.width && row < subject.size.height;
        // A ghost's frame has a margin, so it can be wider than a view that shows all of the ghost.
        const bool fits = view.span < (sight.is_ghost() ? 2 : 1) * subject.view.span;
        if (is_inside && fits && sights.size() < most && std::ranges::none_of(sights, is_beside))
            sights.push_back(sight);
    }
    return sights;
}

FigureFrames::FigureFrames(int power) {
    constexpr std::size_t kPoints = 1500;
    constexpr double kPointsPerOrbit = 8;
    // Shorter orbits are only the glow around the figure.
    constexpr int kShortest = 16;
    constexpr int kLimit = 200;
    Fractal fractal;
    fractal.power = power;
    Random random(1);
    while (points_.size() < kPoints) {
        const Complex c = random.in({-2, -1.5, 1.5, 1.5});
        const int time = escape_time(fractal, 0, c, kLimit);
        if (time < kShortest || time > kLimit) continue;
        Orbit orbit(fractal, 0, c);
        orbit.step();
        for (int n = 2; n < time; ++n) {
            const Complex raised = orbit.step() - c;
            if (random.uniform() < kPointsPerOrbit / time)
                points_.insert(points_.end(), {{c, raised}, {conj(c), conj(raised)}});
        }
    }
}

View FigureFrames::view_of(const CopyFigure& figure) const {
    // The frame is fitted to all but this share of the points at each side, and then widened.
    constexpr double kOutlierShare = 1.0 / 16;
    constexpr double kMargin = 1.62;
    // Images are wider than they are high.
    constexpr double kHeightPerWidth = 0.8;
    const Complex twist = figure.by_z / figure.by_c;
    const auto extent = [&](Complex direction) {
        std::vector<double> places;
        places.reserve(points_.size());
        for (const auto& [c, raised] : points_) places.push_back(((c + twist * raised) * direction).real());
        const auto outliers = static_cast<std::ptrdiff_t>(kOutlierShare * static_cast<double>(places.size()));
        std::nth_element(places.begin(), places.begin() + outliers, places.end());
        std::nth_element(places.begin() + outliers + 1, places.end() - 1 - outliers, places.end());
        return std::pair(places[outliers], *(places.end() - 1 - outliers));
    };
    const auto [top, bottom] = extent(1);
    const auto [left, right] = extent({0, -1});
    const Complex middle((top + bottom) / 2, twist.imag() == 0 ? 0 : (left + right) / 2);
    const Complex center = figure.place + figure.by_c * middle;
    const double span = kMargin * std::abs(figure.by_c) * std::max(bottom - top, kHeightPerWidth * (right - left));
    const double rotation = 90 + std::round(std::arg(figure.by_c) * 1800 / std::numbers::pi) / 10;
    return {{center.real(), center.imag() + 0.0}, span, std::remainder(rotation, 360)};
}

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
