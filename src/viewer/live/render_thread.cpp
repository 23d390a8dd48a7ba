#include "viewer/live/render_thread.hpp"

#include <utility>

#include "base/system/resources.hpp"

namespace buddhabrot {

std::string cause_of(const std::exception& error) {
    const bool is_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    return is_memory ? "there is not enough memory for this image" : error.what();
}

RenderThread::RenderThread(Start start) : paused_(start.paused) {
    thread_ = std::thread([this, start = std::move(start)]() mutable {
        std::exception_ptr failure;
        try {
            set_up(std::move(start));
            sample();
            // Here, since a check of the GPU may have to end first, and the render may be freed by the window's thread.
            render_->use_device(Device::kCpu);
        } catch (...) {
            failure = std::current_exception();
        }
        const std::lock_guard lock(mutex_);
        for (std::promise<Estimate>& promise : estimate_requests_) promise.set_exception(failure);
        estimate_requests_.clear();
        failure_ = failure;
        state_.ended = true;
    });
}

RenderThread::~RenderThread() {
    cancel();
    thread_.join();
}

void RenderThread::set_paused(bool paused) {
    const std::lock_guard lock(mutex_);
    if (paused == paused_) return;
    paused_ = paused;
    if (!paused) state_.stall.reset();
    state_.resting = false;
    if (paused && render_ && !giving_) render_->stop();
    changed_.notify_one();
}

void RenderThread::set_background(bool is_background) {
    const std::lock_guard lock(mutex_);
    if (is_background != std::exchange(is_background_, is_background) && render_ && !state_.resting && !giving_)
        render_->stop();
}

void RenderThread::use_device(Device device) {
    const std::lock_guard lock(mutex_);
    next_device_ = device;
    if (render_ && !state_.resting && !giving_) render_->stop();
    state_.resting = false;
    changed_.notify_one();
}

void RenderThread::cancel() {
    const std::lock_guard lock(mutex_);
    cancelled_ = true;
    if (render_ && estimate_requests_.empty()) render_->cancel();
    changed_.notify_one();
}

std::future<Estimate> RenderThread::exact_estimate() {
    const std::lock_guard lock(mutex_);
    if (failure_) std::rethrow_exception(failure_);
    if (render_ && !paused_ && estimate_requests_.empty()) render_->stop();
    changed_.notify_one();
    return estimate_requests_.emplace_back().get_future();
}

std::shared_ptr<const Render> RenderThread::render() const {
    const std::lock_guard lock(mutex_);
    if (failure_) std::rethrow_exception(failure_);
    return render_;
}

RenderThread::State RenderThread::state() const {
    const std::lock_guard lock(mutex_);
    return state_;
}

// Takes `start` by value, so that the warm start's film and the earlier estimate are let go.
void RenderThread::set_up(Start start) {
    auto render = std::make_shared<Render>(start.subject, start.options);
    if (const auto earlier = std::move(start.earlier)) {
        render->continue_from(*earlier);
        continued_ = true;
    }
    const std::lock_guard lock(mutex_);
    render_ = std::move(render);
}

template <class Work>
void RenderThread::attempt(std::unique_lock<std::mutex>& lock, Work work) {
    std::optional<std::string> stall;
    lock.unlock();
    try {
        work();
    } catch (const std::exception& error) {
        stall = cause_of(error);
    }
    lock.lock();
    state_.stall = stall;
}

void RenderThread::sample() {
    std::unique_lock lock(mutex_);
    while (!cancelled_ || !estimate_requests_.empty()) {
        if (!estimate_requests_.empty()) {
            give_estimates(lock);
        } else if (const std::optional<Device> device = std::exchange(next_device_, std::nullopt)) {
            attempt(lock, [this, next = *device] { render_->use_device(next); });
        } else if (paused_ || state_.stall) {
            state_.resting = true;
            changed_.wait(lock);
        } else if (is_background_) {
            // On a thread of its own, since one that has lowered its priority cannot raise it again.
            const auto run_gently = [this] {
                lower_thread_priority();
                render_->run({});
            };
            attempt(lock, [&] { std::async(std::launch::async, run_gently).get(); });
        } else {
            attempt(lock, [this] { render_->run({}); });
        }
    }
}

void RenderThread::give_estimates(std::unique_lock<std::mutex>& lock) {
    const auto unseen = [&] { return !continued_ && !render_->has_both_replicas(); };
    const auto young = [&] { return !continued_ && render_->progress().seconds < kShortestKeptRun; };
    const bool samples_first = !state_.stall && (paused_ ? unseen() : young());
    giving_ = true;
    state_.resting = false;
    lock.unlock();
    std::size_t given = 0;
    try {
        // A stop that came between runs ends the next one at once, hence the loop.
        while (samples_first && young()) render_->run({.seconds = kShortestKeptRun / 2});
        Estimate estimate = render_->estimate();
        lock.lock();
        for (; given + 1 < estimate_requests_.size(); ++given) estimate_requests_[given].set_value(estimate);
        estimate_requests_.back().set_value(std::move(estimate));
    } catch (const std::exception&) {
        // The film is whole, and only this copy of it is lost.
        if (!lock.owns_lock()) lock.lock();
        for (; given < estimate_requests_.size(); ++given)
            estimate_requests_[given].set_exception(std::current_exception());
    }
    estimate_requests_.clear();
    giving_ = false;
}

}  // namespace buddhabrot
