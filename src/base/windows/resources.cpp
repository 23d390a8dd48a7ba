#include "base/system/resources.hpp"

#include "base/windows/win32.hpp"
// It needs <windows.h> first.
#include <psapi.h>
#include <pthread.h>

#include <algorithm>

namespace buddhabrot {
namespace {

constexpr std::size_t kLargeBlock = std::size_t{1} << 20;

// Huge pages take a privilege that users lack.
void* commit_pages(std::size_t bytes) {
    void* const start =
        VirtualAlloc(nullptr, std::max<std::size_t>(bytes, 1), MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
    if (start == nullptr) throw std::bad_alloc();
    return start;
}

}  // namespace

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
