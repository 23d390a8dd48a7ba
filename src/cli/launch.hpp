#pragma once

#include <string>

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

}  // namespace buddhabrot
