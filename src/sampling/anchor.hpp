#pragma once

#include "sampling/domain.hpp"
#include "sampling/random.hpp"

namespace buddhabrot {

struct Anchored {
    Probe probe;
    int hits = 0;  // from which its one hit was chosen
};

// Some orbits are so sensitive that the next double after c sends their hit out of the window. Such an orbit is moved
// instead at a late point of its own, its anchor, by about as much as rounding has already moved that point.
// Picks one of the hits at random, and returns an orbit anchored for that hit alone.
Anchored anchor(const Domain& domain, const Projection& window, const Probe& probe, const ProbeResult& result,
                Random& random);

}  // namespace buddhabrot
