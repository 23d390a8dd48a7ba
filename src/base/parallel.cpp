#include "base/parallel.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "base/system/resources.hpp"

namespace buddhabrot {
namespace {

std::atomic<int> chosen_threads = 0;
std::atomic<int> sharing_processes = 1;
thread_local bool works_alone = false;

// The first of a list, which is for the outermost team. 0 if it says nothing.
int threads_of_environment() {
    constexpr long kMost = 1024;
    const char* text = std::getenv("OMP_NUM_THREADS");
    return text != nullptr ? static_cast<int>(std::clamp(std::strtol(text, nullptr, 10), 0L, kMost)) : 0;
}

// Each thread has helpers of its own, which thus have its priority. They end when they have long been idle, and not
// with that thread, since MinGW frees a thread_local before it destroys it.
constexpr std::chrono::milliseconds kLongestIdle{200};

struct Helpers {
    std::condition_variable has_work;
    std::condition_variable is_done;
    const std::function<void()>* work = nullptr;
    int count = 0;
    int wanted = 0;  // that may still join in
    int working = 0;
};

struct AllHelpers {
    std::mutex mutex;
    std::map<std::uint64_t, Helpers> by_owner;
    std::uint64_t owners = 0;
};

// Never destroyed, since helpers may outlive main().
AllHelpers& all_helpers() {
    static auto* const all = new AllHelpers;
    return *all;
}

thread_local bool is_sharing_work = false;

void help(std::uint64_t owner, int thread, int threads) {
    is_sharing_work = true;
    spread_over_cores(thread, threads);
    std::unique_lock lock(all_helpers().mutex);
    Helpers& helpers = all_helpers().by_owner.at(owner);
    while (helpers.has_work.wait_for(lock, kLongestIdle, [&] { return helpers.wanted > 0; })) {
        --helpers.wanted;
        ++helpers.working;
        lock.unlock();
        (*helpers.work)();
        lock.lock();
        if (--helpers.working == 0) helpers.is_done.notify_one();
    }
    if (--helpers.count == 0 && helpers.work == nullptr) all_helpers().by_owner.erase(owner);
}

}  // namespace

int core_count() {
    static const int in_mask = allowed_cores();
    static const double in_all = std::min<double>(machine_cores(), std::ceil(control_group_limits().cores));
    return std::clamp(static_cast<int>(in_all / sharing_processes), 1, in_mask);
}

int thread_count() {
    static const int of_environment = threads_of_environment();
    if (works_alone) return 1;
    if (chosen_threads > 0) return chosen_threads;
    return of_environment > 0 ? of_environment : core_count();
}

void choose_thread_count(int threads) {
    chosen_threads = threads;
}

void work_alone() {
    works_alone = true;
}

void share_machine(int processes) {
    sharing_processes = std::max(processes, 1);
}

std::size_t memory_allowance() {
    static const std::size_t usable = usable_memory_bytes();
    return usable / sharing_processes;
}

void share_work(int threads, const std::function<void()>& work) {
    if (threads <= 1 || is_sharing_work) return work();
    std::unique_lock lock(all_helpers().mutex);
    thread_local const std::uint64_t owner = ++all_helpers().owners;
    Helpers& helpers = all_helpers().by_owner[owner];
    try {
        for (; helpers.count < threads - 1; ++helpers.count)
            std::thread(help, owner, helpers.count + 1, threads).detach();
    } catch (const std::system_error&) {
        threads = helpers.count + 1;
    }
    helpers.work = &work;
    helpers.wanted = threads - 1;
    lock.unlock();
    helpers.has_work.notify_all();
    is_sharing_work = true;
    work();
    is_sharing_work = false;
    lock.lock();
    helpers.wanted = 0;
    helpers.is_done.wait(lock, [&] { return helpers.working == 0; });
    helpers.work = nullptr;
    if (helpers.count == 0) all_helpers().by_owner.erase(owner);
}

void parallel_team(int threads, const std::function<void(int, int)>& body) {
    FirstException failure;
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
    {
        const bool was_sharing = std::exchange(is_sharing_work, omp_get_num_threads() > 1 || is_sharing_work);
        failure.guard([&] { body(omp_get_thread_num(), omp_get_num_threads()); });
        is_sharing_work = was_sharing;
    }
#else
    std::atomic<int> next = 0;
    share_work(threads, [&] { failure.guard([&] { body(next++, threads); }); });
#endif
    failure.rethrow();
}

}  // namespace buddhabrot
