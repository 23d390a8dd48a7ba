#pragma once

#include <glm/mat2x2.hpp>
#include <vector>

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

// Finds where orbits are at the step `Probe::only`, and their derivatives, however far that is from the view.
class StepProbes {
public:
    struct Point {
        bool has_escaped;
        WindowPoint place;    // in the view's coordinates
        glm::dmat2 jacobian;  // d(place) / d(origin)
        double slope;         // |dz / d(origin)|
    };

    StepProbes(const Domain& domain, const Projection& view);

    // The orbit of c from its start.
    Probe orbit(Complex c, int step) const { return {c, middle_of(domain_.subject.fractal.start), 0, step}; }
    std::vector<Point> trace(std::span<const Probe> probes);
    // In cycles, so far.
    double cost() const { return cost_; }

private:
    const Domain& domain_;
    Dynamics dynamics_;
    int level_;  // whose window holds every point of every orbit
    Projection window_;
    double cost_ = 0;
};

}  // namespace buddhabrot
