// A library that makes the system fail on purpose. A test links to it, or has LD_PRELOAD put BUDDHABROT_FAULTS into the
// program, which then reads these variables:
//
//   FAILING_ALLOCATION=N   The program's Nth allocation fails. With 0, their number is printed at the exit.
//   COUNT_FROM_SIGNAL      They are counted only from a SIGUSR2 on.
//   HANGING_THREADS=N      Threads other than the first hang, once they have read the clock N times in all.
//   FOREIGN_NFS_LOCKS      Lock files that exist behave as another user's do on NFS.
//   GPU_RESET=FILE         The window's context is lost whenever FILE appears. As under Mesa, only a robust one
//   survives.
#pragma once

#include <cstddef>

namespace buddhabrot {

// On standard error, under FAILING_ALLOCATION and HANGING_THREADS.
inline constexpr const char* kFaultMessage = "fault: an allocation has failed\n";
inline constexpr const char* kHangMessage = "fault: a thread hangs\n";

// While it lives, every allocation of at least `bytes` fails, on any thread.
struct FailingAllocations {
    explicit FailingAllocations(std::size_t bytes);
    ~FailingAllocations();
    FailingAllocations(const FailingAllocations&) = delete;
    FailingAllocations& operator=(const FailingAllocations&) = delete;
};

// While it lives, the allocations of other threads are counted, and the `number`th of them fails.
struct OneFailingAllocation {
    explicit OneFailingAllocation(long number);
    ~OneFailingAllocation();
    OneFailingAllocation(const OneFailingAllocation&) = delete;
    OneFailingAllocation& operator=(const OneFailingAllocation&) = delete;

    static long count();
};

}  // namespace buddhabrot
