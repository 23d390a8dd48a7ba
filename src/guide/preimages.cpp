#include "guide/preimages.hpp"

#include <algorithm>

#include "sampling/zoom/patches.hpp"

namespace buddhabrot {
namespace {

// The search for patches: the starts along a side of its grid, its cycles, and the steps of its orbits.
// These found 78 of 80 random ghosts of copies that are nested three deep.
constexpr int kStartsPerSide = 64;
constexpr double kSearchBudget = 1.5e8;
constexpr int kSearchLimit = 1024;
// The patches around which copies are sought, and those copies' longest period as a multiple of a patch's step.
constexpr std::size_t kPatchesSearched = 300;
constexpr int kPeriodsSearched = 16;
// How far a figure reaches from its place, in units of its size.
constexpr double kReachOfFigure = 4;
constexpr double kSmallestFigure = 0.1;  // its reach, in spans

}  // namespace

Preimages find_preimages(int power, Complex point, double span, double most_gain) {
    const Subject subject{{kMandelbrot, 1.0 * power, 2, {}, {}},
                          {{point.real(), point.imag()}, span, 0},
                          {2, 2},
                          {{kSearchLimit, Orbits::kAll}}};
    const std::atomic<bool> never = false;
    const Domain domain({.subject = subject, .key = 0, .rank = 0, .ranks = 1, .threads = 1, .cancelled = never});
    PatchFinder finder(domain, {domain.window(), 3 * most_gain});
    finder.search_grid(kStartsPerSide);
    find_sources(domain, finder, {kSearchBudget, kSearchLimit, 0});

    Preimages preimages;
    StepProbes tracer(domain, domain.window());
    const std::span patches(finder.patches());
    for (const Patch& patch : patches.first(std::min(patches.size(), kPatchesSearched))) {
        if (const double gain = tracer.trace(std::array{tracer.orbit(patch.c, patch.step)})[0].slope;
            patch.step > 1 && gain <= most_gain)
            preimages.points.push_back({patch.c, patch.step, gain});
        for (const Copy& copy : copies_around(power, patch.c, 1, kPeriodsSearched * (patch.step + 8))) {
            // Within a figure, the derivative can be smaller than at its nucleus.
            const std::vector<CopyFigure> figures = figures_of(power, copy, 2 * most_gain);
            const auto figure = std::ranges::find(figures, (patch.step - 1) % copy.period + 1, &CopyFigure::step);
            if (figure == figures.end()) continue;
            const double reach = kReachOfFigure * gain_of(*figure, copy) * std::abs(copy.size);
            if (kSmallestFigure * span < reach && std::abs(figure->place - point) < reach)
                preimages.copies.emplace_back(copy).is_bulb = is_bulb(power, copy);
        }
    }
    std::ranges::stable_sort(preimages.points, {}, &Preimage::gain);
    return preimages;
}

}  // namespace buddhabrot
