// How much of the machine this process may use.
#pragma once

#include <cstddef>

namespace buddhabrot {

// This process's share of the cores that its affinity mask and its control group allow.
int core_count();
// For any parallel work: one for each core, unless it was chosen, here or by OMP_NUM_THREADS.
int thread_count();
void choose_thread_count(int threads);

// Makes thread_count() 1 in the calling thread, which is already one of a team.
void work_alone();

// With this many processes, this one included.
void share_machine(int processes);
// This process's share of the machine's memory, or its own limit if that is lower.
std::size_t memory_allowance();

}  // namespace buddhabrot
