#include "base/system/resources.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <memory>
#include <new>

namespace buddhabrot {
namespace {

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
