#include "guide/sights.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/errors.hpp"
#include "scene/framing.hpp"
#include "scene/random.hpp"
#include "scene/viewport.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {
namespace {

constexpr double kWidestReach = 2.2;
constexpr double kWidening = 6;
// For each step of the period, as the whole Nebulabrot has. Long periods get fewer, or the picture would be slow.
constexpr double kUsualLimit = 5000;
constexpr double kLeastLimit = 2000;
constexpr double kAffordableLimit = 1e6;

// Longer periods take many seconds to clear, and larger twists smear the figure into haze.
constexpr int kLongestFinePeriod = 300;
constexpr double kLargestFineTwist = 1.8;
constexpr double kLargestTwist = 3;
// A bulb is a sight only on the figure that is shown, where this one is hollow enough to let it stand out.
constexpr int kLongestBulbPeriod = 64;
constexpr double kLargestBulbTwist = 0.9;

// Points of the whole figure, from which that of any copy follows.
class Figure {
public:
    explicit Figure(int power) {
        Fractal fractal;
        fractal.power = power;
        constexpr int kLimit = 200;
        Random random(1);
        while (points_.size() < 1500) {
            const Complex c = random.in({-2, -1.5, 1.5, 1.5});
            const int time = escape_time(fractal, 0, c, kLimit);
            Orbit orbit(fractal, 0, c);
            orbit.step();
            // Shorter orbits are only the glow around it.
            for (int n = 2; time >= 16 && time <= kLimit && n < time; ++n) {
                const Complex z = orbit.step();
                if (random.uniform() < 8.0 / time) points_.insert(points_.end(), {{c, z - c}, {conj(c), conj(z - c)}});
            }
        }
    }

    View view_of(const Copy& copy) const {
        const auto extent = [&](Complex direction) {
            std::vector<double> places;
            places.reserve(points_.size());
            for (const auto& [c, raised] : points_) places.push_back(((c + copy.twist * raised) * direction).real());
            const auto outliers = std::ssize(places) / 16;
            std::nth_element(places.begin(), places.begin() + outliers, places.end());
            std::nth_element(places.begin() + outliers + 1, places.end() - 1 - outliers, places.end());
            return std::pair(places[outliers], *(places.end() - 1 - outliers));
        };
        const auto [top, bottom] = extent(1);
        const auto [left, right] = extent({0, -1});
        const Complex middle((top + bottom) / 2, copy.twist.imag() == 0 ? 0 : (left + right) / 2);
        const Complex center = copy.nucleus + copy.size * middle;
        const double span = 1.62 * std::abs(copy.size) * std::max(bottom - top, 0.8 * (right - left));
        const double rotation = 90 + std::round(std::arg(copy.size) * 1800 / std::numbers::pi) / 10;
        return {{center.real(), center.imag() + 0.0}, span, std::remainder(rotation, 360)};
    }

private:
    std::vector<std::array<Complex, 2>> points_;  // C and Z^power
};

Scene scene_of(const Copy& copy, const View& view, Scene scene) {
    Subject& subject = scene.subject;
    subject.view = view;
    subject.fractal.region = nearby_region(view);
    subject.fractal.source = Source::kRegion;
    subject.fractal.escape_radius = std::max(subject.fractal.escape_radius, 2.0);
    const double affordable = std::clamp(kAffordableLimit / copy.period, kLeastLimit, kUsualLimit);
    scale_limits(subject.layers, copy.period * std::clamp<double>(highest_limit(subject.layers), 100, affordable));
    for (Layer& layer : subject.layers) layer.skip = std::min(layer.skip, layer.max_iterations / 10);
    unlock_levels(scene.look);
    return scene;
}

double distance_between(const View& a, const View& b) {
    return std::hypot(a.center[0] - b.center[0], a.center[1] - b.center[1]);
}

bool is_fine(const Copy& copy) {
    return !copy.is_bulb && copy.period <= kLongestFinePeriod && std::abs(copy.twist) <= kLargestFineTwist;
}

bool is_worth_a_visit(const Copy& copy, const std::optional<Copy>& shown) {
    if (!copy.is_bulb) return copy.period > 1 && std::abs(copy.twist) <= kLargestTwist;
    return shown && !shown->is_bulb && shown->period > 1 && copy.period <= kLongestBulbPeriod &&
           copy.period % shown->period == 0 && copy.period >= 3 * shown->period &&
           std::abs(shown->twist) <= kLargestBulbTwist;
}

// Lower is better.
double rank_of(const Copy& copy, const View& view, const View& from, const std::optional<Copy>& shown) {
    // Each step of the period slows the picture, and hastens the end of the dive.
    const double slowness = std::log(copy.period);
    const double depth = std::abs(std::log(std::min(from.span, 3.0) / view.span / 40));
    const double way = std::log1p(distance_between(view, from) / from.span);
    // With a small twist the figure hollows into the set's outline, and with a large one it smears.
    const double twist = std::log(std::abs(copy.twist));
    const double distortion = twist < 0 ? -0.8 * twist : 3 * twist;
    // Copies of like twists look alike.
    const double sameness = shown ? std::exp(-std::abs(copy.twist - shown->twist) / 0.3) : 0;
    return slowness + 0.35 * depth + 0.6 * way + distortion + 2 * sameness + (shown || is_fine(copy) ? 0 : 100);
}

}  // namespace

std::optional<std::string> why_no_sights(const Subject& subject) {
    const Fractal& fractal = subject.fractal;
    const auto only = [](std::string_view what) { return fmt::format("sights can be found only {}", what); };
    if (fractal.formula != kMandelbrot)
        return only(fmt::format("for z^power + c, and this formula is {}", formula_text(fractal)));
    if (fractal.power != std::floor(fractal.power))
        return only(fmt::format("for a whole power, and this one is {}", fractal.power));
    if (subject.view.axes != kBuddhabrotAxes) return only("in the plane of z, and this view is tilted or stretched");
    if (fractal.start != Box{} || fractal.is_typed()) return only("for orbits that start at 0");
    return std::nullopt;
}

std::vector<Sight> find_sights(const Scene& scene, std::size_t most) {
    const Subject& subject = scene.subject;
    if (const auto reason = why_no_sights(subject)) throw InputError(*reason);
    const int power = static_cast<int>(subject.fractal.power);
    const Figure figure(power);
    View from = subject.view;
    // All copies lie within 2 of the origin.
    const double remoteness = std::hypot(from.center[0], from.center[1]) / 2;
    for (double& part : from.center) part /= std::max(remoteness, 1.0);
    from.span = std::min(from.span, 2 * kWidestReach);

    struct Found {
        Copy copy;
        View view;
    };
    std::vector<Found> found;
    std::optional<Copy> shown;
    const auto search = [&](double reach, int longest_period) {
        const Complex middle = reach >= kWidestReach ? 0 : Complex(from.center[0], from.center[1]);
        std::vector<Found> fresh;
        for (const Copy& copy : find_copies(power, middle, std::min(reach, kWidestReach), longest_period)) {
            const auto is_same = [&](const Found& other) {
                return std::abs(other.copy.nucleus - copy.nucleus) < 1e-14;
            };
            if (std::ranges::any_of(found, is_same)) continue;
            const View view = figure.view_of(copy);
            const double unlikeness =
                std::abs(std::log2(view.span / from.span)) + 2 * distance_between(view, from) / from.span;
            // A bulb's frame is much like those of its neighbours.
            if (unlikeness < (copy.is_bulb ? 0.1 : 1.05)) {
                if (!shown || unlikeness < 0.1) shown = copy;
            } else if (view.span > 1.01 * least_span(view, subject.size)) {
                fresh.push_back({copy, view});
            }
        }
        for (const Found& each : fresh) {
            if (is_worth_a_visit(each.copy, shown)) found.push_back(each);
        }
        if (shown) std::erase_if(found, [&](const Found& each) { return each.view.span > from.span / 2.05; });
    };
    // Beside a sight are others that are deeper and yet of lower periods than those within it.
    constexpr int kSearchesAtSight = 3;
    double reach = 0.9 * from.span;
    for (int searches = 1;; ++searches, reach *= kWidening) {
        search(reach, shown || searches == 1 ? kLongestPeriod : kLongestFinePeriod);
        const bool has_enough =
            shown ? searches >= kSearchesAtSight : std::ranges::any_of(found, is_fine, &Found::copy);
        if (has_enough || reach >= kWidestReach) break;
    }

    const auto rank = [&](const Found& each) { return rank_of(each.copy, each.view, from, shown); };
    std::stable_sort(found.begin(), found.end(), [&](const Found& a, const Found& b) { return rank(a) < rank(b); });
    std::vector<Sight> sights;
    for (const Found& each : std::span(found).first(std::min(most, found.size()))) {
        const Copy copy = polished(power, each.copy);
        sights.push_back({copy, scene_of(copy, figure.view_of(copy), scene)});
    }
    return sights;
}

std::vector<Sight> sights_in_view(const Scene& scene, std::size_t most) {
    const Subject& subject = scene.subject;
    const Viewport viewport(subject.view, subject.size);
    std::vector<Sight> sights;
    for (const Sight& sight : find_sights(scene, 10 * most)) {
        const View& view = sight.scene.subject.view;
        const auto [column, row] = viewport.to_pixel(view.center);
        const auto is_beside = [&](const Sight& better) {
            return distance_between(better.scene.subject.view, view) < subject.view.span / 20;
        };
        const bool is_inside = column >= 0 && row >= 0 && column < subject.size.width && row < subject.size.height;
        if (is_inside && view.span < subject.view.span && sights.size() < most &&
            std::ranges::none_of(sights, is_beside))
            sights.push_back(sight);
    }
    return sights;
}

}  // namespace buddhabrot
