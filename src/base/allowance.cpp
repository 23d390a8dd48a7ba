#include "base/allowance.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>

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

}  // namespace buddhabrot
