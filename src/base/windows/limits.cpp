#include "base/system/limits.hpp"

#include <algorithm>

#include "base/windows/win32.hpp"

namespace buddhabrot {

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

std::size_t usable_memory_bytes() {
    MEMORYSTATUSEX status{};
    status.dwLength = sizeof status;
    GlobalMemoryStatusEx(&status);
    return std::min<std::size_t>(status.ullTotalPhys, control_group_limits().memory_bytes);
}

}  // namespace buddhabrot
