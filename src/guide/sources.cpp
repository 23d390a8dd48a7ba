#include "guide/sources.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "render/light_samples.hpp"
#include "scene/framing.hpp"
#include "scene/orbit.hpp"

namespace buddhabrot {
namespace {

// In a wide view the light comes from all along the set's boundary, which is cut into sources of this reach: about that
// of a bulb of period 3.
constexpr double kLargestReach = 0.15;
// So that a source's light reaches past the image's corners, as nearby light does.
constexpr double kStridesPerReach = 3;
constexpr int kFeaturePixels = 16;
constexpr std::size_t kSourcesOfFeature = 8;
// Of a source's mean light, which does not count toward a feature. The rest keeps the order where all is flat.
constexpr double kBackgroundShare = 0.95;
// Of its light, which a source must show in independent samples too.
constexpr double kLeastShareAgain = 0.25;
// Clustering takes the square of this many steps.
constexpr int kResampled = 1500;
// With fewer of them, it may be one orbit of the haze that was drawn several times.
constexpr int kLeastMembers = 4;

using LayerLight = std::array<double, kMaxLayers>;

// The factors that make each lit layer an equal share of 1.
LayerLight layer_factors(const std::vector<LightSample>& samples) {
    LayerLight factors{};
    for (const LightSample& sample : samples) {
        for (int layer = 0; layer < kMaxLayers; ++layer) factors[layer] += sample.light[layer];
    }
    const auto lit = static_cast<double>(std::ranges::count_if(factors, [](double light) { return light > 0; }));
    for (double& factor : factors) factor = factor > 0 ? 1 / (lit * factor) : 0;
    return factors;
}

double share_of(const LightSample& sample, const LayerLight& factors) {
    return std::inner_product(factors.begin(), factors.end(), sample.light.begin(), 0.0);
}

bool covers(const SourceRegion& source, Complex c) {
    return std::abs(c.real() - source.c.real()) <= source.reach && std::abs(c.imag() - source.c.imag()) <= source.reach;
}

// Systematic resampling. Each becomes a source of its own, as large as its orbit suggests.
std::vector<SourceRegion> resampled(const std::vector<LightSample>& samples) {
    const LayerLight factors = layer_factors(samples);
    std::vector<SourceRegion> points;
    double owed = 0.5;
    for (const LightSample& sample : samples) {
        const double reach = std::min(kStridesPerReach * sample.stride, kLargestReach);
        for (owed += kResampled * share_of(sample, factors); owed >= 1; --owed)
            points.push_back({sample.c, reach, reach < kLargestReach ? sample.step : 0});
    }
    return points;
}

// Greedy clustering: the square that covers the most points is moved to their mean, and takes those that it then
// covers.
Lighting clustered(const std::vector<LightSample>& samples) {
    std::vector<SourceRegion> points = resampled(samples);
    Lighting lighting;
    for (const SourceRegion& point : points) lighting.samples.push_back(point.c);
    std::erase_if(points, [](const SourceRegion& point) { return point.reach == 0; });
    while (lighting.sources.size() < kSourcesOfFeature) {
        SourceRegion best;
        int most_members = 0;
        for (const SourceRegion& candidate : points) {
            int members = 0;
            Complex offsets;
            for (const SourceRegion& point : points) {
                if (!covers(candidate, point.c)) continue;
                ++members;
                offsets += point.c - candidate.c;
            }
            if (members <= most_members) continue;
            most_members = members;
            best = {candidate.c + offsets / static_cast<double>(members), candidate.reach, candidate.step};
        }
        if (most_members < kLeastMembers) break;
        // A ghost's orbits come back in every period, and it is named for the first time.
        for (const SourceRegion& point : points) {
            if (point.step > 0 && covers(best, point.c)) best.step = std::min(best.step, point.step);
        }
        const std::size_t taken =
            std::erase_if(points, [&](const SourceRegion& point) { return covers(best, point.c); });
        best.share = static_cast<double>(taken) / kResampled;
        lighting.sources.push_back(best);
    }
    return lighting;
}

}  // namespace

Lighting lighting_at(const Subject& subject, Point pixel, const std::atomic<bool>& cancelled) {
    Subject feature = subject;
    feature.size = {kFeaturePixels, kFeaturePixels};
    feature.view.center = Viewport(subject.view, subject.size).to_plane(pixel);
    feature.view.span = std::max(kFeatureSide * subject.view.span, least_span(feature.view, feature.size));
    const double nearness = subject.view.span / feature.view.span;
    const std::vector<LightSample> here = sample_light(feature, nearness, 1, cancelled);
    Lighting lighting = clustered(here);

    const LayerLight factors = layer_factors(here);
    const std::vector<LightSample> again = sample_light(feature, nearness, 2, cancelled);
    const std::vector<LightSample> everywhere = sample_light(subject, 1, 1, cancelled);
    std::vector<std::pair<double, SourceRegion>> by_excess;
    for (const SourceRegion& source : lighting.sources) {
        const auto share_in = [&](const std::vector<LightSample>& samples) {
            double sum = 0;
            for (const LightSample& sample : samples) sum += covers(source, sample.c) ? share_of(sample, factors) : 0;
            return sum;
        };
        // One bright run of the haze can pass for a source, but does not come twice.
        if (share_in(again) < kLeastShareAgain * source.share) continue;
        by_excess.emplace_back(source.share - kBackgroundShare * std::min(share_in(everywhere), source.share), source);
    }
    std::ranges::stable_sort(by_excess, [](const auto& a, const auto& b) { return a.first > b.first; });
    lighting.sources.resize(by_excess.size());
    std::ranges::transform(by_excess, lighting.sources.begin(), [](const auto& entry) { return entry.second; });
    return lighting;
}

Box region_of(const SourceRegion& source, const Subject& subject) {
    const Box whole = subject.fractal.region_of_c();
    const Box square = box_around(source.c, {source.reach, source.reach});
    return {std::max(square.re_min, whole.re_min), std::max(square.im_min, whole.im_min),
            std::min(square.re_max, whole.re_max), std::min(square.im_max, whole.im_max)};
}

bool has_one_source(const Subject& subject) {
    // A ghost's source can be a little larger than those that are clustered here.
    constexpr double kLargestSide = 3 * kLargestReach;
    const Box region = subject.fractal.region_of_c();
    const double side = std::max(region.width(), region.height());
    return subject.fractal.region && side > 0 && side < kLargestSide && !has_nearby_light(subject);
}

Box source_region_for(const Subject& subject, const View& view) {
    const Box region = subject.fractal.region_of_c();
    const View& lit = subject.view;
    const double distance = std::hypot(view.center[0] - lit.center[0], view.center[1] - lit.center[1]);
    const double factor = (view.span + distance) / lit.span;
    if (factor <= 1) return region;
    return box_around(middle_of(region), Complex(region.width(), region.height()) * (factor / 2));
}

}  // namespace buddhabrot
