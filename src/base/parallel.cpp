#include "base/parallel.hpp"

#include <omp.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>

#include "base/system/resources.hpp"

namespace buddhabrot {
namespace {

// Each thread has helpers of its own, which thus have its priority.
struct Helpers {
    std::mutex mutex;
    std::condition_variable has_work;
    std::condition_variable is_done;
    const std::function<void()>* work = nullptr;
    int count = 0;
    int wanted = 0;  // that may still join in
    int working = 0;
    bool are_dismissed = false;
};

thread_local bool is_sharing_work = false;

void help(const std::shared_ptr<Helpers>& helpers, int thread, int threads) {
    is_sharing_work = true;
    spread_over_cores(thread, threads);
    std::unique_lock lock(helpers->mutex);
    for (;;) {
        helpers->has_work.wait(lock, [&] { return helpers->wanted > 0 || helpers->are_dismissed; });
        if (helpers->are_dismissed) return;
        --helpers->wanted;
        ++helpers->working;
        lock.unlock();
        (*helpers->work)();
        lock.lock();
        if (--helpers->working == 0) helpers->is_done.notify_one();
    }
}

// It does not join them, which on Windows would never end while a thread exits.
struct OwnHelpers {
    std::shared_ptr<Helpers> helpers = std::make_shared<Helpers>();

    ~OwnHelpers() {
        const std::lock_guard lock(helpers->mutex);
        helpers->are_dismissed = true;
        helpers->has_work.notify_all();
    }
};

}  // namespace

void share_work(int threads, const std::function<void()>& work) {
    if (threads <= 1 || is_sharing_work || omp_in_parallel() != 0) return work();
    thread_local const OwnHelpers own;
    Helpers& helpers = *own.helpers;
    try {
        for (; helpers.count < threads - 1; ++helpers.count)
            std::thread(help, own.helpers, helpers.count + 1, threads).detach();
    } catch (const std::system_error&) {
        threads = helpers.count + 1;
    }
    std::unique_lock lock(helpers.mutex);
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
}

}  // namespace buddhabrot
