// An exception that leaves an OpenMP region terminates the process, and any allocation can throw one. So regions that
// may allocate are opened here, and nowhere else.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>

namespace buddhabrot {

// Carries the first exception of a team of threads out to the thread that started them.
class FirstException {
public:
    // Calls `work`, unless an earlier call has thrown.
    template <class Work>
    void guard(const Work& work) noexcept {
        if (is_caught_) return;
        try {
            work();
        } catch (...) {
            if (!is_caught_.exchange(true)) exception_ = std::current_exception();
        }
    }

    // Once the team has ended.
    void rethrow() const {
        if (exception_) std::rethrow_exception(exception_);
    }

private:
    std::atomic<bool> is_caught_ = false;
    std::exception_ptr exception_;
};

// Calls body(index) for each index below `count`, which threads take `chunk` at a time. If a call throws, those that
// have not begun are skipped, and the exception is rethrown here.
template <class Index, class Body>
void parallel_for(Index count, int threads, const Body& body, int chunk = 1) {
    FirstException failure;
#pragma omp parallel for schedule(dynamic, chunk) num_threads(threads)
    for (Index index = 0; index < count; ++index) failure.guard([&] { body(index); });
    failure.rethrow();
}

// Calls body() once on each of at most `threads` threads at the same time, and rethrows the first exception.
template <class Body>
void parallel_team(int threads, const Body& body) {
    FirstException failure;
#pragma omp parallel num_threads(threads)
    failure.guard(body);
    failure.rethrow();
}

}  // namespace buddhabrot
