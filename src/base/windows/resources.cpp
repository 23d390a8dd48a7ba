#include "base/system/resources.hpp"

#include "base/windows/win32.hpp"
// These need <windows.h> first.
#include <psapi.h>
#include <pthread.h>

#include <algorithm>
#include <bit>

namespace buddhabrot {
namespace {

// The cores that the user has confined the process to, or 0. A mask reaches only into one processor group.
int chosen_cores() {
    static const int cores = [] {
        DWORD_PTR own = 0;
        DWORD_PTR all = 0;
        GetProcessAffinityMask(GetCurrentProcess(), &own, &all);
        return own == all ? 0 : std::popcount(own);
    }();
    return cores;
}

constexpr std::size_t kLargeBlock = std::size_t{1} << 20;

// Huge pages take a privilege that users lack.
void* commit_pages(std::size_t bytes) {
    void* const start =
        VirtualAlloc(nullptr, std::max<std::size_t>(bytes, 1), MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
    if (start == nullptr) throw std::bad_alloc();
    return start;
}

}  // namespace

// A job object is what Windows has for a control group.
GroupLimits control_group_limits(const std::filesystem::path& /*root*/) {
    GroupLimits limits;
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION job{};
    if (QueryInformationJobObject(nullptr, JobObjectExtendedLimitInformation, &job, sizeof job, nullptr) == 0)
        return limits;
    const DWORD flags = job.BasicLimitInformation.LimitFlags;
    if ((flags & JOB_OBJECT_LIMIT_JOB_MEMORY) != 0) limits.memory_bytes = job.JobMemoryLimit;
    if ((flags & JOB_OBJECT_LIMIT_PROCESS_MEMORY) != 0)
        limits.memory_bytes = std::min<std::size_t>(limits.memory_bytes, job.ProcessMemoryLimit);
    return limits;
}

int machine_cores() {
    return static_cast<int>(std::max<DWORD>(GetActiveProcessorCount(ALL_PROCESSOR_GROUPS), 1));
}

int allowed_cores() {
    return chosen_cores() > 0 ? chosen_cores() : machine_cores();
}

void spread_over_cores(int thread, int threads) {
    const WORD groups = GetActiveProcessorGroupCount();
    // A team that fits one group stays where Windows has put it.
    if (groups < 2 || chosen_cores() > 0 || static_cast<DWORD>(threads) <= GetActiveProcessorCount(0)) return;
    // Each group gets threads in proportion to its cores.
    auto core = static_cast<DWORD>(std::int64_t{thread} * machine_cores() / threads);
    GROUP_AFFINITY affinity{};
    while (affinity.Group + 1 < groups && core >= GetActiveProcessorCount(affinity.Group))
        core -= GetActiveProcessorCount(affinity.Group++);
    affinity.Mask = ~KAFFINITY{0} >> (64 - GetActiveProcessorCount(affinity.Group));
    SetThreadGroupAffinity(GetCurrentThread(), &affinity, nullptr);
}

std::size_t usable_memory_bytes() {
    MEMORYSTATUSEX status{};
    status.dwLength = sizeof status;
    GlobalMemoryStatusEx(&status);
    return std::min<std::size_t>(status.ullTotalPhys, control_group_limits().memory_bytes);
}

ZeroedPages::ZeroedPages(std::size_t bytes) : bytes_(bytes), start_(commit_pages(bytes_)) {}

ZeroedPages::~ZeroedPages() {
    VirtualFree(start_, 0, MEM_RELEASE);
}

void* allocate_pages(std::size_t bytes) {
    return bytes >= kLargeBlock ? commit_pages(bytes) : operator new(bytes);
}

void free_pages(void* start, std::size_t bytes) {
    if (bytes < kLargeBlock) return operator delete(start);
    VirtualFree(start, 0, MEM_RELEASE);
}

// Through winpthreads, which is what starts the threads of OpenMP.
void lower_thread_priority() {
    sched_param priority{THREAD_PRIORITY_BELOW_NORMAL};
    pthread_setschedparam(pthread_self(), SCHED_OTHER, &priority);
}

std::size_t peak_memory_bytes() {
    PROCESS_MEMORY_COUNTERS counters{};
    GetProcessMemoryInfo(GetCurrentProcess(), &counters, sizeof counters);
    return counters.PeakWorkingSetSize;
}

}  // namespace buddhabrot
