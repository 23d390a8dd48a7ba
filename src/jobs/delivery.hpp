#pragma once

#include "jobs/job.hpp"
#include "jobs/unfinished_work.hpp"

namespace buddhabrot {

// Writes the outcome's rendering to those of `outputs` that it has not written, and sees to it that new samples outlive
// a failure to do so. One output's failure does not stop the others. `work` may be null.
void deliver(const JobSpec& job, std::vector<std::filesystem::path> outputs, UnfinishedWork* work, Observer& observer,
             Outcome& outcome);

}  // namespace buddhabrot
