#include "base/system/resources.hpp"

#include <omp.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <new>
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

constexpr std::size_t kHugePage = std::size_t{2} << 20;

bool is_large(std::size_t bytes) {
    return bytes >= kHugePage / 2;
}

std::size_t in_huge_pages(std::size_t bytes) {
    return std::max<std::size_t>((bytes + kHugePage - 1) / kHugePage, 1) * kHugePage;
}

// Straight from the system, since the heap would keep large blocks, and the gaps that aligning them leaves.
void* map_pages(std::size_t bytes) {
    const std::size_t length = in_huge_pages(bytes);
    std::size_t room = length + kHugePage;
    void* start = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
    void* const mapping = start;
    std::align(kHugePage, length, start, room);
    if (start != mapping) munmap(mapping, length + kHugePage - room);
    munmap(static_cast<char*>(start) + length, room - length);
#ifdef MADV_HUGEPAGE
    if (is_large(bytes)) madvise(start, length, MADV_HUGEPAGE);
#endif
    return start;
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

ZeroedPages::ZeroedPages(std::size_t bytes) : bytes_(bytes), start_(map_pages(bytes)) {}

ZeroedPages::~ZeroedPages() {
    munmap(start_, in_huge_pages(bytes_));
}

void* allocate_pages(std::size_t bytes) {
    return is_large(bytes) ? map_pages(bytes) : operator new(bytes);
}

void free_pages(void* start, std::size_t bytes) {
    if (!is_large(bytes)) return operator delete(start);
    munmap(start, in_huge_pages(bytes));
}

void lower_thread_priority() {
#ifdef __linux__
    // Elsewhere this call would slow the whole process.
    setpriority(PRIO_PROCESS, 0, std::min(getpriority(PRIO_PROCESS, 0) + 10, 19));
#endif
}

std::size_t peak_memory_bytes() {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return static_cast<std::size_t>(usage.ru_maxrss) * 1024;
}

}  // namespace buddhabrot
