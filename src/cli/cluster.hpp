// How this process joins the others that a launcher has started.
#pragma once

#include <memory>
#include <string>

#include "jobs/cluster.hpp"

namespace buddhabrot {

// What mpirun or srun has told this process, through the environment, of the tasks that it started.
struct Launch {
    int rank = 0;
    int tasks = 1;
    int tasks_on_this_machine = 1;
    bool by_srun = false;
};

Launch read_launch();

// With each "{rank}" replaced.
std::string with_rank(std::string name, int rank);

// The launcher started several tasks, and they cannot reach each other.
struct NoClusterError : InputError {
    using InputError::InputError;
};

// Loads MPI only if there are several tasks: it would slow every other start.
std::unique_ptr<Cluster> join_cluster(const Launch& launch);

}  // namespace buddhabrot
