#include "sampling/zoom/ghosts.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "base/parallel.hpp"

namespace buddhabrot {
namespace {

// None of these can bias the picture. They were set by the error of zooms with `min_iterations`, after 3 s.

constexpr int kLongestCopy = 400;  // its period
// A copy is of interest only if its orbits can go round this many times.
constexpr int kLeastTurns = 8;
// The share of a generation's budget that the search takes.
constexpr double kGhostSearchShare = 0.5;
constexpr double kCyclesPerStart = 1500;
constexpr int kSolvedAtOnce = 8;
// The size of the smallest bulbs that are listed, which halves with each generation.
constexpr double kFirstLeastBulb = 1e-4;
// In units of its size, a copy lies within this of its nucleus, and likewise a bulb.
constexpr double kCopyReach = 2;
constexpr double kBulbReach = 0.6;
// In half windows. Most of a larger ghost misses the view, and the rest has patches of its own.
constexpr double kLargestGhost = 3;

// Of the orbits in its box, about this share is bounded, and this share over t outlasts t turns.
constexpr double kBoundedShare = 0.1;
constexpr double kBoundedShareOfBulb = 0.55;
constexpr double kLastingShare = 0.5;
constexpr int kTurnsPerSample = 30;  // its mean cost
// The light around a ghost is taken to be this share of the picture's mean,
constexpr double kBackground = 0.5;
// and noise is judged against the mean of 5 × 5 pixels.
constexpr double kBlurredPixels = 25;

// The part of a copy's box in which this point of its cycle is in the view.
std::optional<Box> patch_of_cycle(const Domain& domain, const Copy& copy, const Box& box, Complex z) {
    constexpr int kMostRounds = 16;
    constexpr double kArrived = 0.01;  // in half windows
    const Projection view = domain.window();
    Complex c = copy.nucleus;
    for (int round = 0; round < kMostRounds; ++round) {
        const CyclePoint point = cycle_point_near(static_cast<int>(domain.dynamics.power), copy.period, z, c);
        const WindowPoint place = place_of(view, point.z, c);
        const NewtonStep newton(place, jacobian_in(view, {point.by_c, Complex(0, 1) * point.by_c}, true));
        c += newton.move;
        z = point.z + point.by_c * newton.move;
        if (!(distance_from_middle(place) < kArrived)) continue;
        const Box all = box_around(c, newton.half);
        const Box patch = intersection(all, box);
        // The multiplier changes by up to about 4 across a copy's size.
        const bool may_attract = std::abs(point.multiplier) < 1 + 4 * std::abs(newton.half / copy.size);
        return may_attract && patch.width() > 0 && patch.height() > 0 ? std::optional(patch) : std::nullopt;
    }
    return std::nullopt;
}

// Returns whether the cycles of its bulbs may pass through the view.
bool add_ghosts(const Domain& domain, const Copy& copy, Ghosts& ghosts) {
    const Projection view = domain.window();
    const double z_scale = z_gain(view);
    const double reach = (copy.is_bulb ? kBulbReach : kCopyReach) * std::abs(copy.size);
    const double least_radius = reach * c_gain(view);
    Ghosts::SmallCopy small{box_around(copy.nucleus, {reach, reach}), copy.period,
                            copy.is_bulb ? kBoundedShareOfBulb : kBoundedShare, 0, kLargestGhost};
    bool is_near = false;
    for (const CopyFigure& figure : figures_of(static_cast<int>(domain.dynamics.power), copy, HUGE_VAL)) {
        const double size = std::sqrt(std::max(squared_length(kCopyReach * figure.by_c), squared_length(figure.by_z)));
        const double radius = size * z_scale + least_radius;
        const double distance = distance_from_middle(place_of(view, figure.place, copy.nucleus));
        is_near |= distance <= 1 + 2 * radius;
        if (!(distance <= 1 + radius)) continue;
        if (radius <= kLargestGhost) {
            ++small.ghosts;
            small.ghost_radius = std::min(small.ghost_radius, radius);
        } else if (!domain.plots_only_escaping) {
            if (const auto patch = patch_of_cycle(domain, copy, small.box, figure.place))
                ghosts.cycle_patches.push_back(*patch);
        }
    }
    if (small.ghosts > 0) ghosts.copies.push_back(small);
    return is_near;
}

// For each of so many random starts in the patches.
std::vector<std::vector<Copy>> copies_in(const Domain& domain, std::span<const Patch> patches, double count,
                                         int longest, Random random) {
    const auto side_of = [](const Patch& patch) { return std::sqrt(measure_of(patch.box)); };
    double total = 0;
    for (const Patch& patch : patches) total += side_of(patch);
    SystematicCounts counts(random);
    std::vector<PatchFinder::Start> starts;
    for (const Patch& patch : patches) {
        const int own = counts.next(count * side_of(patch) / total);
        for (int i = 0; i < own; ++i) starts.push_back({random.in(patch.box), side_of(patch) / std::sqrt(own)});
    }
    std::vector<std::vector<Copy>> copies(starts.size());
    const auto solve = [&](std::size_t i) {
        if (domain.dynamics.is_cancelled()) return;
        copies[i] = copies_around(static_cast<int>(domain.dynamics.power), starts[i].c, starts[i].reach, longest);
    };
    parallel_for(starts.size(), domain.context.threads, solve, kSolvedAtOnce);
    return copies;
}

// An orbit of t turns puts t hits on each ghost, mostly along a curve, and so into about as many pixels as the ghost
// is wide. That adds t² / pixels to the variance, which counts for less as the ghost is brighter.
DensityFloor density_floor_of(const Domain& domain, const Ghosts::SmallCopy& copy, const LayerValues& light) {
    const double pixels = static_cast<double>(domain.layout.columns.extent) * domain.layout.rows.extent;
    const double radius = copy.ghost_radius * std::sqrt(pixels) / 2;
    const double ghost_pixels = kBlurredPixels + std::numbers::pi * radius * radius;
    double variance = 0;
    for (int i = 0; i < domain.layout.layers; ++i) {
        const Layer& layer = domain.subject.layers[i];
        const double most = layer.orbits == Orbits::kCycle ? 1 : 1.0 * last_plotted(layer) / copy.period;
        const double least = std::max(1.0 * std::max(layer.min_iterations, layer.skip) / copy.period, 1.0);
        double turns = 0;  // the mean, and the mean square over the pixels
        double squared_turns = 0;
        if (takes_escaping(layer) && most > least) {
            turns += kLastingShare * std::log(most / least);
            squared_turns += kLastingShare * (most - least) / (1 + radius);
        }
        if (layer.orbits != Orbits::kEscaping) {
            turns += copy.bounded_share * most;
            squared_turns += copy.bounded_share * most * most;
        }
        const double own_light = measure_of(copy.box) * turns;
        const double all_light = std::max(light[i], own_light);
        if (all_light == 0) continue;
        const double level = kBackground + own_light / all_light * pixels / ghost_pixels;
        variance += copy.ghosts * squared_turns / (level * all_light * all_light);
    }
    const double cost = domain.costs.sample({.steps = kTurnsPerSample * copy.period, .escape_time = domain.limit});
    return {copy.box, std::sqrt(variance / cost), cost};
}

}  // namespace

std::vector<DensityFloor> Ghosts::density_floors(const Domain& domain, const LayerValues& light) const {
    std::vector<DensityFloor> floors;
    floors.reserve(copies.size());
    for (const SmallCopy& copy : copies) floors.push_back(density_floor_of(domain, copy, light));
    return floors;
}

// The light of bounded orbits comes from thousands of bulbs, more than random starts would find. So those are listed,
// from the main cardioid down.
Ghosts find_ghosts(const Domain& domain, std::span<const Patch> patches, const Learning& learning) {
    const Fractal& fractal = domain.subject.fractal;
    if (fractal.formula != kMandelbrot || domain.dynamics.has_start || std::fmod(fractal.power, 1) != 0) return {};
    const int longest = std::min(kLongestCopy, domain.limit / kLeastTurns);
    const double starts = kGhostSearchShare * learning.budget / kCyclesPerStart / (fractal.power - 1);
    std::vector<std::vector<Copy>> found =
        copies_in(domain, patches, starts, longest, Random(mix(~domain.context.key, ~learning.generation)));
    const bool lists_bulbs = !domain.plots_only_escaping && fractal.power == 2;
    if (lists_bulbs) found.push_back({Copy{}});

    Ghosts ghosts;
    std::set<std::array<std::int64_t, 3>> seen;
    const auto is_new = [&](const Copy& copy) {
        const Complex place = copy.nucleus / (1000 * kSameNucleus);
        return seen.insert({copy.period, std::llround(place.real()), std::llround(place.imag())}).second;
    };
    while (!found.empty() && !domain.dynamics.is_cancelled()) {
        std::vector<Copy> fresh;
        for (const std::vector<Copy>& copies : found) std::ranges::copy_if(copies, std::back_inserter(fresh), is_new);
        found.assign(fresh.size(), {});
        std::vector<Ghosts> parts(fresh.size());
        const auto examine = [&](std::size_t i) {
            Copy& copy = fresh[i];
            copy.is_bulb = copy.is_bulb || (lists_bulbs && is_bulb(2, copy));
            if (add_ghosts(domain, copy, parts[i]) && lists_bulbs)
                found[i] = bulbs_on(copy, std::ldexp(kFirstLeastBulb, -learning.generation), longest);
        };
        parallel_for(fresh.size(), domain.context.threads, examine, kSolvedAtOnce);
        for (const Ghosts& part : parts) {
            std::ranges::copy(part.copies, std::back_inserter(ghosts.copies));
            std::ranges::copy(part.cycle_patches, std::back_inserter(ghosts.cycle_patches));
        }
    }
    return ghosts;
}

}  // namespace buddhabrot
