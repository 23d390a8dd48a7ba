// All work on several threads starts here, so that an exception, which any allocation can throw, reaches the caller.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>

namespace buddhabrot {

// How much of the machine this process may use.

// This process's share of the cores that its affinity mask and its control group allow.
int core_count();
// For any parallel work: one for each core, unless it was chosen, here or by OMP_NUM_THREADS.
int thread_count();
void choose_thread_count(int threads);

// Makes thread_count() 1 in the calling thread: one that must leave the cores to others, or has no memory for a team.
void work_alone();

// With this many processes, this one included.
void share_machine(int processes);
// This process's share of the machine's memory, or its own limit if that is lower.
std::size_t memory_allowance();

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

// Calls `work`, which must not throw, and has up to `threads` − 1 helpers call it too if they wake before it returns.
// Unlike an OpenMP region, it never spins, and never waits for a thread that other programs have kept from starting.
void share_work(int threads, const std::function<void()>& work);

// Calls body(index) for each index below `count`, which threads take `chunk` at a time. If a call throws, those that
// have not begun are skipped, and the exception is rethrown here.
template <class Index, class Body>
void parallel_for(Index count, int threads, const Body& body, int chunk = 1) {
    FirstException failure;
    const auto end = static_cast<std::size_t>(std::max<Index>(count, 0));
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t first = 0; (first = next.fetch_add(chunk)) < end;) {
            for (std::size_t index = first; index < std::min(first + chunk, end); ++index)
                failure.guard([&] { body(static_cast<Index>(index)); });
        }
    };
    share_work(static_cast<int>(std::min<std::size_t>(threads, (end + chunk - 1) / chunk)), std::cref(work));
    failure.rethrow();
}

// Calls body(thread, threads) once on each of at most `threads` threads at the same time, and rethrows the first
// exception.
void parallel_team(int threads, const std::function<void(int, int)>& body);

}  // namespace buddhabrot
