#pragma once

#include <atomic>
#include <chrono>
#include <future>
#include <list>
#include <optional>
#include <utility>

#include "viewer/live/render_thread.hpp"

namespace buddhabrot {

// Background work of which only the latest result matters. Only the destructor ever waits.
template <class Result>
class LatestTask {
public:
    ~LatestTask() { abandon(); }

    // `work` takes a `const std::atomic<bool>&`, which is set once its result is no longer wanted.
    template <class Work>
    void start(Work work) {
        abandon();
        Task& task = tasks_.emplace_back();
        task.result = std::async(std::launch::async, std::move(work), std::cref(task.abandoned));
    }

    void abandon() {
        if (busy()) tasks_.back().abandoned = true;
    }

    bool busy() const { return !tasks_.empty() && !tasks_.back().abandoned; }

    // The result, once. Throws what the work threw.
    std::optional<Result> take() {
        tasks_.remove_if([](const Task& task) { return task.abandoned && is_ready(task.result); });
        if (!busy() || !is_ready(tasks_.back().result)) return std::nullopt;
        std::future<Result> result = std::move(tasks_.back().result);
        tasks_.pop_back();
        return result.get();
    }

private:
    struct Task {
        std::atomic<bool> abandoned = false;
        std::future<Result> result;
    };

    std::list<Task> tasks_;
};

}  // namespace buddhabrot
