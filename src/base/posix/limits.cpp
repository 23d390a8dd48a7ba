#include "base/system/limits.hpp"

#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// Version 2 has one file for the quota and its period, and version 1 has two. No limit reads as "max" or -1.
void tighten(GroupLimits& limits, const std::string& group) {
    for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
        if (std::size_t bytes = 0; std::ifstream(group + name) >> bytes)
            limits.memory_bytes = std::min(limits.memory_bytes, bytes);
    }
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(group + "cpu.max") >> quota >> period)) {
        std::ifstream(group + "cpu.cfs_quota_us") >> quota;
        std::ifstream(group + "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) limits.cores = std::min(limits.cores, quota / period);
}

}  // namespace

GroupLimits control_group_limits(const fs::path& root) {
    GroupLimits limits;
    std::ifstream groups(root / "proc/self/cgroup");
    // Each line is NUMBER:CONTROLLERS:PATH, with no controllers in version 2.
    for (std::string line; std::getline(groups, line);) {
        const std::size_t first = line.find(':') + 1;
        const std::size_t second = line.find(':', first);
        if (second == std::string::npos) continue;
        // As text, since libstdc++ 12 crashes if memory runs out while it appends to a path that ends in a slash.
        const std::string mount = root.string() + "/sys/fs/cgroup/" + line.substr(first, second - first) + "/";
        for (fs::path group = fs::path(line.substr(second + 1)).relative_path();; group = group.parent_path()) {
            tighten(limits, mount + group.string() + "/");
            if (group.empty()) break;
        }
    }
    return limits;
}

int machine_cores() {
    return static_cast<int>(std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L));
}

int allowed_cores() {
    return omp_get_num_procs();
}

// Under OMP_PROC_BIND, a thread that is not OpenMP's would stay on the core of the one that started it.
void spread_over_cores(int thread, int /*threads*/) {
    if (omp_get_num_places() == 0 || omp_in_parallel() != 0) return;
    const int place = thread % omp_get_num_places();
    std::vector<int> cores(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cores.data());
    cpu_set_t set{};
    for (const int core : cores) CPU_SET(core, &set);
    sched_setaffinity(0, sizeof set, &set);
}

std::size_t usable_memory_bytes() {
    std::size_t bytes = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) bytes = std::min<rlim_t>(bytes, limit.rlim_cur);
    }
    return std::min(bytes, control_group_limits().memory_bytes);
}

}  // namespace buddhabrot
