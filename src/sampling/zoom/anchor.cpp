#include "sampling/zoom/anchor.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// The longest stride of an anchor, in the plane of z. It is millions of doubles, and still too short to bend the orbit.
constexpr double kLongestStride = 1e-8;
// An orbit is kept this many points at a time, and searched this many chunks back from its hit.
constexpr int kChunk = 4096;
constexpr int kMostChunks = 16;

// Calls visit(step, points) for the orbit up to step `last`, in chunks that start at `step`.
template <class Visit>
void walk(const Domain& domain, const Probe& probe, int last, Visit visit) {
    std::vector<Complex> points;
    Complex z = probe.z;
    Complex prev;
    for (int done = probe.from; done < last && !domain.dynamics.is_cancelled();
         done += static_cast<int>(points.size())) {
        // The remainder comes first, so that the last chunk is as long as it can be.
        points.resize((last - done - 1) % kChunk + 1);
        trace_orbit(domain.dynamics, {probe.c, z, done}, prev, points);
        visit(done + 1, points);
        z = points.back();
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
    walk(domain, probe, std::min(result.steps, domain.limit), [&](int step, std::span<const Complex> points) {
        for (const Complex z : points) {
            const auto [column, row] = place_in(window, z, probe.c);
            const bool is_hit = std::max(std::abs(column), std::abs(row)) <= 1;
            if (is_hit && random.uniform() * ++singled.hits < 1) singled.probe.only = step;
            ++step;
        }
    });
    return singled;
}

Probe anchored(const Domain& domain, const Projection& window, const Probe& probe) {
    // The kernels take up a typed formula only at its start.
    if (domain.dynamics.typed != nullptr) return probe;
    const double power = domain.dynamics.power;
    Probe anchor = probe;
    double stride = 1 / z_gain(window);
    // Backwards from the hit. An orbit that dwells can take several chunks to become sensitive enough.
    for (int last = probe.only - 1, tries = 0; last > probe.from && tries < kMostChunks; last -= kChunk, ++tries) {
        walk(domain, probe, last, [&](int step, std::span<const Complex> points) {
            if (step + std::ssize(points) <= last) return;
            auto at = std::ssize(points);
            do {
                const double squared_length = std::norm(points[--at]);
                stride /= power * (power == 2 ? std::sqrt(squared_length) : std::pow(squared_length, (power - 1) / 2));
            } while (at > 0 && stride > kLongestStride);
            anchor.z = points[at];
            anchor.from = step + static_cast<int>(at);
        });
        if (stride <= kLongestStride) return anchor;
    }
    return probe;
}

}  // namespace buddhabrot
