// Cores, memory and scheduling, as far as they need the operating system.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <new>
#include <vector>

namespace buddhabrot {

// The limits that the system sets on this process.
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

// Zeroed memory that costs nothing until it is touched, in huge pages where the system has them.
class ZeroedPages {
public:
    explicit ZeroedPages(std::size_t bytes);
    ~ZeroedPages();
    ZeroedPages(const ZeroedPages&) = delete;
    ZeroedPages& operator=(const ZeroedPages&) = delete;

    template <class T>
    T* as() const {
        return static_cast<T*>(start_);
    }

private:
    std::size_t bytes_;
    void* start_;
};

// A large block is in huge pages too, which take far fewer page faults.
void* allocate_pages(std::size_t bytes);
void free_pages(void* start, std::size_t bytes);

// Resizing leaves numbers unset, so that the threads that fill them also touch their pages.
template <class T>
struct PageAllocator {
    using value_type = T;  // NOLINT(readability-identifier-naming): the standard's name

    PageAllocator() = default;
    template <class Other>
    explicit PageAllocator(const PageAllocator<Other>& /*other*/) {}

    T* allocate(std::size_t count) { return static_cast<T*>(allocate_pages(count * sizeof(T))); }
    void deallocate(T* start, std::size_t count) { free_pages(start, count * sizeof(T)); }
    void construct(T* place) { new (place) T; }
    bool operator==(const PageAllocator&) const = default;
};

template <class T>
using LargeVector = std::vector<T, PageAllocator<T>>;

// Lets the calling thread, and the threads that it starts, give way to the rest of the program.
void lower_thread_priority();

std::size_t peak_memory_bytes();

}  // namespace buddhabrot
