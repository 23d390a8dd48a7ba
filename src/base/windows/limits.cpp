#include "base/system/limits.hpp"

#include <algorithm>
#include <bit>

#include "base/windows/win32.hpp"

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

}  // namespace buddhabrot
