// How this process joins the others that a launcher has started.
#pragma once

#include <memory>

#include "cli/launch.hpp"
#include "jobs/cluster.hpp"

namespace buddhabrot {

// The launcher started several tasks, and they cannot reach each other.
struct NoClusterError : InputError {
    using InputError::InputError;
};

// Loads MPI only if there are several tasks: it would slow every other start.
std::unique_ptr<Cluster> join_cluster(const Launch& launch);

}  // namespace buddhabrot
