#include "guide/sources.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "sampling/planner.hpp"
#include "sampling/probing.hpp"
#include "sampling/zoom/haze.hpp"
#include "scene/orbit.hpp"
#include "scene/subject.hpp"
#include "scene/viewport.hpp"

namespace buddhabrot {

// The sampler's own orbits, kept in place of being deposited: they tell where a view's light comes from.
struct LightSample {
    Complex c;
    // Its part of each layer's mean density over the image, with every weight taken as 1.
    std::array<double, kMaxLayers> light{};
    // Of the orbit's point near the view that moves least with c: its step, and the change of c that moves it by about
    // half of what counts as near. Both are 0 if doubles are too coarse to trace it from c.
    int step = 0;
    double stride = 0;
};

// Some thousands of orbits that plot in the image, weighted without bias, and the same for a seed. A point is near the
// view if it is in the image enlarged `nearness` times. Takes some tenths of a second, on the calling thread.
std::vector<LightSample> sample_light(Subject subject, double nearness, std::uint64_t seed,
                                      const std::atomic<bool>& cancelled);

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

// With these, a source with a tenth of the light has its share to within about a hundredth.
constexpr int kPlansForLight = 2;
constexpr double kCyclesForCells = 6e7;
constexpr double kMostCellDraws = 60'000;
constexpr int kHazeRunsForLight = 3;

// Turns orbits that stand for an area of c into samples of the light.
class LightCollector {
public:
    explicit LightCollector(const Domain& domain) : domain_(domain) {}

    void draw_from_cells(const Plan& plan) {
        double cost = 0;
        for (const Plan::Cell& cell : plan.cells) cost += cell.rate * cell.cost;
        const double draws = std::min(kCyclesForCells / cost, kMostCellDraws);
        Random random(plan.key);
        std::vector<Probe> probes;
        std::vector<double> areas;
        for (const Plan::Cell& cell : plan.cells) {
            const double expected = cell.rate * draws;
            for (auto left = static_cast<int>(expected + random.uniform()); left > 0; --left) {
                probes.push_back({random.in(cell.box), random.in(domain_.subject.fractal.start)});
                areas.push_back(measure_of(cell.box) / expected);
            }
        }
        std::vector<ProbeResult> results(probes.size());
        probe_with_proofs(domain_, {domain_.window(), domain_.subject.layers, domain_.limit}, probes, results);
        for (std::size_t i = 0; i < probes.size(); ++i) add(probes[i], results[i], areas[i]);
    }

    void draw_from_haze(const HazePlan& plan) {
        HazeSampler haze(domain_, plan);
        for (int run = 0; run < kHazeRunsForLight; ++run) {
            for (const Walker& walker : haze.subsets.run())
                add(walker.probe, walker.result, walker.weight / walker.target / kHazeRunsForLight);
        }
    }

    std::vector<LightSample> finish(double nearness) {
        const Projection near = domain_.window(0, nearness);
        std::vector<ProbeResult> results(orbits_.size());
        probe_all(domain_, {near, domain_.subject.layers, domain_.limit}, orbits_, results);
        for (std::size_t i = 0; i < orbits_.size(); ++i) {
            if (results[i].hits == 0) continue;
            samples_[i].step = results[i].steps_to_hit;
            samples_[i].stride = stride_in(near, results[i].squared_slope);
        }
        return std::move(samples_);
    }

private:
    void add(const Probe& probe, const ProbeResult& result, double area) {
        if (std::ranges::max(result.plotted) == 0) return;
        const double image_area = domain_.layout.pixel_area * static_cast<double>(domain_.subject.size.pixels());
        LightSample sample{as_iterated(domain_.dynamics, probe).c};
        for (int layer = 0; layer < kMaxLayers; ++layer)
            sample.light[layer] = area / domain_.unit_measure * result.plotted[layer] / image_area;
        samples_.push_back(sample);
        orbits_.push_back({probe.c, probe.from == 0 ? probe.z : middle_of(domain_.subject.fractal.start)});
    }

    const Domain& domain_;
    std::vector<LightSample> samples_;
    std::vector<Probe> orbits_;  // of the samples, from their start
};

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
    return intersection(square, whole);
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

std::vector<LightSample> sample_light(Subject subject, double nearness, std::uint64_t seed,
                                      const std::atomic<bool>& cancelled) {
    // In a symmetric region the sampler would draw only Im c ≥ 0, and credit it with the light of the mirror image.
    Box region = subject.fractal.region_of_c();
    if (region.height() > 0) region.im_max = std::nextafter(region.im_max, HUGE_VAL);
    subject.fractal.region = region;

    Domain domain({.subject = subject, .key = seed, .rank = 0, .ranks = 1, .threads = 1, .cancelled = cancelled});
    domain.mask = EdgeMask(subject.fractal, 1, cancelled);
    Planner planner(domain);
    Plan plan;
    for (int made = 0; made < kPlansForLight && !cancelled; made += plan.phase.is_preview ? 0 : 1)
        plan = planner.next();
    if (cancelled) return {};
    LightCollector collector(domain);
    collector.draw_from_cells(plan);
    if (plan.haze) collector.draw_from_haze(*plan.haze);
    return collector.finish(nearness);
}

}  // namespace buddhabrot
