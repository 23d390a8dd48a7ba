#include "base/system/resources.hpp"

#include <emscripten/heap.h>
#include <emscripten/threading.h>

#include <algorithm>
#include <cstdlib>

namespace buddhabrot {

GroupLimits control_group_limits(const std::filesystem::path& /*root*/) {
    return {};
}

// Each thread takes a worker, with some megabytes of its own.
int machine_cores() {
    constexpr int kMostCores = 16;
    return std::clamp(emscripten_num_logical_cores(), 1, kMostCores);
}

int allowed_cores() {
    return machine_cores();
}

void spread_over_cores(int /*thread*/, int /*threads*/) {}

// The page knows whether it is on a phone. A heap has gaps, so not all of it can be planned with.
std::size_t usable_memory_bytes() {
    const char* const chosen = std::getenv("BUDDHABROT_HEAP_BYTES");
    return (chosen != nullptr ? std::strtoul(chosen, nullptr, 10) : emscripten_get_heap_max()) / 4 * 3;
}

// A cache line, as the kernels expect.
constexpr std::align_val_t kAlignment{64};

ZeroedPages::ZeroedPages(std::size_t bytes) : bytes_(bytes), start_(allocate_pages(bytes)) {
    std::fill_n(as<char>(), bytes, 0);
}

ZeroedPages::~ZeroedPages() {
    free_pages(start_, bytes_);
}

void* allocate_pages(std::size_t bytes) {
    return operator new(bytes, kAlignment);
}

void free_pages(void* start, std::size_t /*bytes*/) {
    operator delete(start, kAlignment);
}

// A browser decides that.
void lower_thread_priority() {}

std::size_t peak_memory_bytes() {
    return emscripten_get_heap_size();
}

}  // namespace buddhabrot
