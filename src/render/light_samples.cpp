#include "render/light_samples.hpp"

#include <algorithm>
#include <cmath>

#include "sampling/planner.hpp"
#include "sampling/probing.hpp"
#include "sampling/zoom/haze.hpp"

namespace buddhabrot {
namespace {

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
    for (int made = 0; made < kPlansForLight && !cancelled; ++made) plan = planner.next();
    if (cancelled) return {};
    LightCollector collector(domain);
    collector.draw_from_cells(plan);
    if (plan.haze) collector.draw_from_haze(*plan.haze);
    return collector.finish(nearness);
}

}  // namespace buddhabrot
