#include "sampling/anchor.hpp"

#include <algorithm>
#include <cmath>

namespace buddhabrot {
namespace {

// The farthest that an anchor may have to move to take its hit across the window.
constexpr double kLongestStride = 1e-8;
constexpr int kChunk = 4096;

// Calls visit(step, points) for the orbit up to step `last`, in chunks that start at `step`.
template <class Visit>
void walk(const Domain& domain, const Probe& probe, int last, Visit visit) {
    std::vector<Complex> points;
    Complex z = probe.z;
    for (int done = probe.from; done < last && !domain.dynamics.is_cancelled();
         done += static_cast<int>(points.size())) {
        // The odd part comes first, so that the last chunk is as long as it can be.
        points.resize((last - done - 1) % kChunk + 1);
        trace_orbit(domain.dynamics, probe.c, z, points);
        visit(done + 1, points);
        z = points.back();
    }
}

}  // namespace

Anchored anchor(const Domain& domain, const Projection& window, const Probe& probe, const ProbeResult& result,
                Random& random) {
    Anchored anchored{probe};
    if (result.has_one_hit()) {
        anchored.probe.only = probe.from + result.steps_to_hit;
        anchored.hits = 1;
    } else {
        walk(domain, probe, std::min(result.steps, domain.limit), [&](int step, std::span<const Complex> points) {
            for (const Complex z : points) {
                const auto [column, row] = place_in(window, z, probe.c);
                const bool is_hit = std::max(std::abs(column), std::abs(row)) <= 1;
                if (is_hit && random.uniform() * ++anchored.hits < 1) anchored.probe.only = step;
                ++step;
            }
        });
    }
    const int hit = anchored.probe.only;
    const double power = domain.dynamics.power;
    walk(domain, probe, hit - 1, [&](int step, std::span<const Complex> points) {
        if (step + std::ssize(points) < hit) return;
        double stride = 1 / z_gain(window);
        auto at = std::ssize(points);
        do {
            stride /= power * std::pow(std::norm(points[--at]), (power - 1) / 2);
        } while (at > 0 && stride > kLongestStride);
        if (stride > kLongestStride) return;
        anchored.probe.z = points[at];
        anchored.probe.from = step + static_cast<int>(at);
    });
    return anchored;
}

}  // namespace buddhabrot
