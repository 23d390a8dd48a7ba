#pragma once

#include "jobs/job.hpp"

namespace buddhabrot {

struct Reporting {
    bool json = false;
    bool quiet = false;
};

// What has become of an image: the warnings, where unfinished work is, and the summary or the JSON object.
void report(const JobSpec& job, const Outcome& outcome, const Reporting& reporting);

}  // namespace buddhabrot
