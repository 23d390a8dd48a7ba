#include "sampling/zoom/step_probes.hpp"

#include <algorithm>

namespace buddhabrot {

StepProbes::StepProbes(const Domain& domain, const Projection& view)
    : domain_(domain),
      dynamics_(domain.dynamics),
      level_(levels_to_reach(view, 4 * std::max(domain.core_reach, domain.subject.fractal.escape_radius))),
      window_(widened(view, level_)) {
    // A patch can reach out of the cardioid from a middle inside it, and across the escape circle. An orbit that has
    // settled on a cycle has to be followed to its step all the same.
    dynamics_.skips_interior = false;
    dynamics_.squared_radius *= 2;
    dynamics_.cycle_tolerance = 0;
}

std::vector<StepProbes::Point> StepProbes::trace(std::span<const Probe> probes) {
    const std::array all_steps{Layer{domain_.limit, Orbits::kAll}};
    std::vector<ProbeResult> results(probes.size());
    probe_orbits(dynamics_, {window_, all_steps, domain_.limit, true}, probes, results);
    const double scale = std::ldexp(1.0, level_);
    std::vector<Point> points;
    points.reserve(probes.size());
    for (std::size_t i = 0; i < probes.size(); ++i) {
        const ProbeResult& result = results[i];
        cost_ += domain_.costs.move(result);
        points.push_back({result.hits == 0, scale * WindowPoint(result.place[0], result.place[1]),
                          scale * jacobian_in(window_, result.tangents, probes[i].from == 0),
                          std::sqrt(result.squared_slope)});
    }
    return points;
}

}  // namespace buddhabrot
