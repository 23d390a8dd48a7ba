// The viewer's background work. A task runs on a thread of its own, and its result is handed to a function on the
// loop's thread, so nothing else in the viewer needs a lock, or has to look whether work is finished.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <list>
#include <memory>
#include <mutex>
#include <type_traits>

#include "viewer/state/notices.hpp"

namespace buddhabrot {

class Tasks;

// There is one, which must outlive all Tasks.
class TaskQueue {
public:
    // `wake` is called on a task's thread as it ends, to cut the loop's wait short. An empty function removes it.
    void set_waker(std::function<void()> wake) {
        const std::lock_guard lock(mutex_);
        wake_ = std::move(wake);
    }

    // Hands over the results that are ready, and turns failures into notices. Returns whether there were any.
    bool deliver(Notices& notices) {
        bool has_any = false;
        const auto has_ended = [](const Task& task) { return task.has_ended.load(); };
        for (std::list<Task> next; !(next = take(has_ended)).empty();) {
            if (next.front().abandoned) continue;
            has_any = true;
            notices.attempt(next.front().hand_over);
        }
        return has_any;
    }

    bool is_idle() const { return tasks_.empty(); }

private:
    friend class Tasks;

    struct Task {
        const Tasks* owner = nullptr;
        std::atomic<bool> abandoned = false;
        std::atomic<bool> has_ended = false;
        std::function<void()> hand_over;
        std::future<void> thread;  // last, so that it is waited for first
    };

    // The first that passes the test, or none. It leaves the queue, since handing it over may start or end others.
    template <class Test>
    std::list<Task> take(Test test) {
        std::list<Task> taken;
        if (const auto found = std::ranges::find_if(tasks_, test); found != tasks_.end())
            taken.splice(taken.end(), tasks_, found);
        return taken;
    }

    std::mutex mutex_;  // guards wake_
    std::function<void()> wake_;
    std::list<Task> tasks_;
};

// The tasks of one owner. Its destructor abandons them and waits, so it comes after the members that they use.
class Tasks {
public:
    using Failed = std::function<void(const std::exception&)>;

    explicit Tasks(TaskQueue& queue) : queue_(queue) {}
    Tasks(const Tasks&) = delete;
    Tasks& operator=(const Tasks&) = delete;
    ~Tasks() {
        abandon();
        queue_.tasks_.remove_if([this](const Task& task) { return task.owner == this; });
    }

    // `work` may take a `const std::atomic<bool>&`, which is set once it is abandoned. `done` gets what it returns, and
    // `failed`, if there is one, what it throws.
    template <class Work, class Done>
    void start(Work work, Done done, Failed failed = {}) {
        // It joins the queue only once nothing can fail.
        std::list<Task> added(1);
        Task& task = added.front();
        auto with_flag = [&, work = std::move(work)]() mutable {
            if constexpr (std::is_invocable_v<Work&>) {
                return work();
            } else {
                return work(task.abandoned);
            }
        };
        using Result = decltype(with_flag());
        std::packaged_task<Result()> run(std::move(with_flag));
        task.owner = this;
        task.hand_over = [result = std::make_shared<std::future<Result>>(run.get_future()), done = std::move(done),
                          failed = std::move(failed)]() mutable {
            try {
                if constexpr (std::is_void_v<Result>) {
                    result->get();
                    done();
                } else {
                    done(result->get());
                }
            } catch (const std::exception& error) {
                if (!failed) throw;
                failed(error);
            }
        };
        task.thread = std::async(std::launch::async, [run = std::move(run), &task, &queue = queue_]() mutable {
            run();
            task.has_ended = true;
            const std::lock_guard lock(queue.mutex_);
            if (queue.wake_) queue.wake_();
        });
        queue_.tasks_.splice(queue_.tasks_.end(), added);
    }

    // Their results will be thrown away.
    void abandon() {
        for (Task& task : queue_.tasks_) task.abandoned = task.abandoned || task.owner == this;
    }

    // Whether a result is still to come.
    bool busy() const {
        return std::ranges::any_of(queue_.tasks_, [this](const Task& task) { return is_awaited(task); });
    }

    // Waits for each in turn, and hands it over. After a failure, which it throws, it can be called again for the rest.
    void finish() {
        while (busy()) queue_.take([this](const Task& task) { return is_awaited(task); }).front().hand_over();
    }

private:
    using Task = TaskQueue::Task;

    bool is_awaited(const Task& task) const { return task.owner == this && !task.abandoned; }

    TaskQueue& queue_;
};

}  // namespace buddhabrot
