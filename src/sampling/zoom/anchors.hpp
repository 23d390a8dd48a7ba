// Chooses the hit that a walker stands for, and the point of its orbit that is moved.
#pragma once

#include "sampling/zoom/walker.hpp"

namespace buddhabrot {

struct Singled {
    Probe probe;
    int hits = 0;  // from which its one hit was chosen
};

// Picks one of an orbit's hits at random, and returns the orbit for that hit alone.
Singled single_out(const Domain& domain, const Projection& window, const Probe& probe, const ProbeResult& result,
                   Random& random);

// The same orbit, for the first hit in the leg of its own.
Probe first_in_leg(const Domain& domain, const Projection& window, const Probe& probe);

// Some orbits are so sensitive that the next double after c sends their hit out of the window. Such an orbit is moved
// instead at a late point of its own, its anchor, by about as much as rounding has already moved that point.
// The probe must have been singled out.
Probe anchored(const Domain& domain, const Projection& window, const Probe& probe);

// A formula that stretches the plane unequally draws a long orbit's neighbours out into a *thread*, which no move can
// leave. Only one thread in thousands would reach a deep view, as a false beam. But c spreads them evenly, so within a
// small distance of the view, the blur, such an orbit is anchored just before its hit. The blur shrinks to 0 as the
// runs go on, and is 0 where c is fixed.
bool is_thread(const Walker& walker);
double blur_of_threads(const Domain& domain, std::uint64_t run);
Probe anchored_before_hit(const Domain& domain, const Probe& probe);

}  // namespace buddhabrot
