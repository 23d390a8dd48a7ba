#include "sampling/zoom/anchors.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace buddhabrot {
namespace {

// The longest stride of an anchor, in the plane of z. It is millions of doubles, and still too short to bend the orbit.
constexpr double kLongestStride = 1e-8;
// An orbit is kept this many points at a time, and searched this many chunks back from its hit.
constexpr int kChunk = 4096;
constexpr int kMostChunks = 16;

bool is_hit(const Projection& window, Complex z, Complex c) {
    return distance_from_middle(place_of(window, z, c)) <= 1;
}

// The same orbit from one of the points that follow the probe's.
Probe moved_on(const Domain& domain, Probe probe, std::span<const Complex> points, std::ptrdiff_t index) {
    if (index > 0) {
        probe.prev = points[index - 1];
    } else {
        const Probe orbit = as_iterated(domain.dynamics, probe);
        probe.prev = probe.from > 0 ? probe.z : Orbit(domain.subject.fractal, orbit.z, orbit.c).z();
    }
    probe.z = points[index];
    probe.from += static_cast<int>(index) + 1;
    return probe;
}

// Calls visit(from, points) for the orbit up to step `last`, in chunks that each follow the probe `from`.
template <class Visit>
void walk(const Domain& domain, Probe from, int last, Visit visit) {
    std::vector<Complex> points;
    while (from.from < last && !domain.dynamics.is_cancelled()) {
        // The remainder comes first, so that the last chunk is as long as it can be.
        points.resize((last - from.from - 1) % kChunk + 1);
        trace_orbit(domain.dynamics, from, points);
        visit(from, points);
        from = moved_on(domain, from, points, std::ssize(points) - 1);
    }
}

// Going back from the hit, each step multiplies the slope by |f′(z)| = power · |z|^(power − 1). `stride` is that of the
// point after the chunk, and becomes that of the point whose index is returned.
std::ptrdiff_t power_map_anchor(double power, std::span<const Complex> points, double& stride) {
    auto at = std::ssize(points);
    do {
        const double squared_length = std::norm(points[--at]);
        stride /= power * (power == 2 ? std::sqrt(squared_length) : std::pow(squared_length, (power - 1) / 2));
    } while (at > 0 && stride > kLongestStride);
    return at;
}

// A typed step has no such closed form, so its slopes are probed: from several points at once, ever farther back until
// one is sensitive enough, and then between that one and the one after it.
std::ptrdiff_t typed_anchor(const Domain& domain, const Projection& window, const Probe& from,
                            std::span<const Complex> points, double& stride) {
    constexpr int kTries = 16;
    constexpr double kCloseEnough = 0.1 * kLongestStride;
    std::array<Probe, kTries> probes;
    std::array<ProbeResult, kTries> results;
    std::ptrdiff_t too_late = std::ssize(points);
    for (std::ptrdiff_t spacing = 3;;) {
        const auto index = [&](int i) { return std::max<std::ptrdiff_t>(too_late - (i + 1) * spacing, 0); };
        for (int i = 0; i < kTries; ++i) probes[i] = moved_on(domain, from, points, index(i));
        probe_orbits(domain.dynamics, {window, {}, from.only, true}, probes, results);
        int chosen = -1;
        do {
            stride = stride_in(window, results[++chosen].squared_slope);
        } while (chosen + 1 < kTries && stride > kLongestStride);
        const bool is_found = stride <= kLongestStride;
        if (is_found ? spacing == 1 || stride > kCloseEnough : index(chosen) == 0) return index(chosen);
        if (domain.dynamics.is_cancelled()) return 0;
        too_late = index(is_found ? chosen - 1 : chosen);
        spacing = is_found ? (spacing + kTries - 1) / kTries : spacing * kTries / 2;
    }
}

}  // namespace

Singled single_out(const Domain& domain, const Projection& window, const Probe& probe, const ProbeResult& result,
                   Random& random) {
    Singled singled{probe};
    if (result.has_one_hit()) {
        singled.probe.only = probe.from + result.steps_to_hit;
        singled.hits = 1;
        return singled;
    }
    walk(domain, probe, std::min(result.steps, domain.limit), [&](const Probe& from, std::span<const Complex> points) {
        int step = from.from + 1;
        for (const Complex z : points) {
            if (is_hit(window, z, probe.c) && random.uniform() * ++singled.hits < 1) singled.probe.only = step;
            ++step;
        }
    });
    return singled;
}

Probe first_in_leg(const Domain& domain, const Projection& window, const Probe& probe) {
    Probe first = probe;
    walk(domain, probe, probe.only - 1, [&](const Probe& from, std::span<const Complex> points) {
        int step = from.from + 1;
        for (const Complex z : points) {
            if (step > leg_of(probe.only).after && is_hit(window, z, probe.c)) first.only = std::min(first.only, step);
            ++step;
        }
    });
    return first;
}

Probe anchored(const Domain& domain, const Projection& window, const Probe& probe) {
    Probe anchor = probe;
    double stride = 1 / z_gain(window);
    // Backwards from the hit. An orbit that dwells can take several chunks to become sensitive enough.
    for (int last = probe.only - 1, tries = 0; last > probe.from && tries < kMostChunks; last -= kChunk, ++tries) {
        walk(domain, probe, last, [&](const Probe& from, std::span<const Complex> points) {
            if (from.from + std::ssize(points) < last) return;
            anchor = moved_on(domain, from, points,
                              domain.typed ? typed_anchor(domain, window, from, points, stride)
                                           : power_map_anchor(domain.dynamics.power, points, stride));
        });
        if (stride <= kLongestStride) return anchor;
    }
    return probe;
}

bool is_thread(const Walker& walker) {
    // So that the folds of short orbits, which are real lines, stay sharp.
    constexpr double kLeastSlope = 1e3;
    constexpr double kLeastElongation = 100;
    const Stretch stretch({as_vector(walker.result.tangents[0]), as_vector(walker.result.tangents[1])});
    return stretch.most > kLeastSlope && stretch.elongation(kLeastElongation) == kLeastElongation;
}

double blur_of_threads(const Domain& domain, std::uint64_t run) {
    constexpr double kFirstBlur = 4e-3;  // in plane units
    constexpr double kMostShareOfRegion = 2e-3;
    constexpr double kRunsToShrink = 30'000;  // some minutes
    if (domain.dynamics.julia_c || domain.is_shallow_zoom) return 0;
    const Box region = domain.subject.fractal.region_of_c();
    return std::min(kFirstBlur, kMostShareOfRegion * std::min(region.width(), region.height())) /
           std::sqrt(1 + static_cast<double>(run) / kRunsToShrink);
}

Probe anchored_before_hit(const Domain& domain, const Probe& probe) {
    Probe anchor = probe;
    walk(domain, probe, probe.only - 1, [&](const Probe& from, std::span<const Complex> points) {
        anchor = moved_on(domain, from, points, std::ssize(points) - 1);
    });
    return anchor;
}

}  // namespace buddhabrot
