// The limits that the system sets on this process.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <filesystem>

namespace buddhabrot {

struct GroupLimits {
    double cores = HUGE_VAL;
    std::size_t memory_bytes = SIZE_MAX;
};

// Containers and batch systems set theirs on the process's control group or on one above it. `root` is for tests.
GroupLimits control_group_limits(const std::filesystem::path& root = "/");

// All of them, whatever the affinity mask.
int machine_cores();
// Those that the affinity mask allows.
int allowed_cores();
// Called by each thread of a team. Windows 10 keeps a process within one group of 64 cores, unless its threads move.
void spread_over_cores(int thread, int threads);

// The machine's memory, or the limit of the process or its control group if that is lower.
std::size_t usable_memory_bytes();

}  // namespace buddhabrot
