// Ways to follow one hit of an orbit on its own.
#pragma once

#include "sampling/domain.hpp"
#include "scene/random.hpp"

namespace buddhabrot {

struct Singled {
    Probe probe;
    int hits = 0;  // from which its one hit was chosen
};

// Picks one of an orbit's hits at random, and returns the orbit for that hit alone.
Singled single_out(const Domain& domain, const Projection& window, const Probe& probe, const ProbeResult& result,
                   Random& random);

// Some orbits are so sensitive that the next double after c sends their hit out of the window. Such an orbit is moved
// instead at a late point of its own, its anchor, by about as much as rounding has already moved that point.
// The probe must have been singled out.
Probe anchored(const Domain& domain, const Projection& window, const Probe& probe);

}  // namespace buddhabrot
