#include "base/posix/resources.hpp"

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
    return (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

void prefer_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    madvise(start, in_huge_pages(bytes), MADV_HUGEPAGE);
#endif
}

}  // namespace

ZeroedPages::ZeroedPages(std::size_t bytes)
    : mapped_bytes_(bytes + 2 * kHugePage),
      mapping_(mmap(nullptr, mapped_bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)),
      start_(mapping_) {
    if (mapping_ == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
    std::size_t room = mapped_bytes_;
    std::align(kHugePage, bytes, start_, room);
    if (is_large(bytes)) prefer_huge_pages(start_, bytes);
}

ZeroedPages::~ZeroedPages() {
    munmap(mapping_, mapped_bytes_);
}

void* allocate_pages(std::size_t bytes) {
    if (!is_large(bytes)) return operator new(bytes);
    void* const start = operator new (in_huge_pages(bytes), std::align_val_t{kHugePage});
    prefer_huge_pages(start, bytes);
    return start;
}

void free_pages(void* start, std::size_t bytes) {
    is_large(bytes) ? operator delete (start, std::align_val_t{kHugePage}) : operator delete(start);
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
