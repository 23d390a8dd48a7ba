// Memory and scheduling, as far as they need the operating system.
#pragma once

#include <cstddef>

namespace buddhabrot {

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
    std::size_t mapped_bytes_;
    void* mapping_;
    void* start_;
};

// For memory that has not been touched yet, and then takes far fewer page faults.
void prefer_huge_pages(void* start, std::size_t bytes);

// Lets the calling thread, and the threads that it starts, give way to the rest of the program.
void lower_thread_priority();

std::size_t peak_memory_bytes();

}  // namespace buddhabrot
