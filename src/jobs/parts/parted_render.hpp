// A TIFF that is larger than memory, rendered in parts. docs/rendering.md has the method.
#pragma once

#include "jobs/job.hpp"

namespace buddhabrot {

// The ranks share the parts, and have to see the same folder. Rank 0, which alone has `work`, plans and writes the
// image. After a failure or a stop, the same job goes on from the work so far.
void render_in_parts(const JobSpec& job, SavePace pace, UnfinishedWork* work, Observer& observer,
                     const Cluster& cluster, Outcome& outcome);

}  // namespace buddhabrot
