#pragma once

#include <condition_variable>
#include <future>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "render/render.hpp"

namespace buddhabrot {

// In seconds. A render that ends sooner is not worth reading, and one that is saved sooner goes on until then.
inline constexpr double kShortestKeptRun = 0.3;

template <class Future>
bool is_ready(const Future& future) {
    return future.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

// In words for the user.
std::string cause_of(const std::exception& error);

// A Render that samples on threads of its own. Only the destructor waits for it.
class RenderThread {
public:
    struct Start {
        Subject subject;
        RenderOptions options;
        std::shared_ptr<const Estimate> earlier;  // to continue from, if any
        bool paused = false;
    };

    struct State {
        bool resting = false;  // paused, with no work in flight: the film no longer changes
        bool ended = false;
        // Why it rests until it is given another device, or is resumed after a pause.
        std::optional<std::string> stall;
    };

    explicit RenderThread(Start start);
    ~RenderThread();

    void set_paused(bool paused);
    // Lets it give way to other programs, or takes that back.
    void set_background(bool is_background);
    // Goes on with the same film.
    void use_device(Device device);
    // Ends the sampling for good: at once, or after the estimates that were asked for.
    void cancel();
    // Finishes the work in flight, takes the estimate, and goes on as before. Not after cancel().
    std::future<Estimate> exact_estimate();

    // Null until the render is set up. Throws what ended the thread, if anything did.
    std::shared_ptr<const Render> render() const;
    State state() const;

private:
    void set_up(Start start);
    void sample();
    // Unlocked. What goes wrong is a stall, and the film keeps what it had.
    template <class Work>
    void attempt(std::unique_lock<std::mutex>& lock, Work work);
    void give_estimates(std::unique_lock<std::mutex>& lock);

    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::shared_ptr<Render> render_;
    std::vector<std::promise<Estimate>> estimate_requests_;
    std::exception_ptr failure_;
    std::optional<Device> next_device_;
    State state_;
    bool is_background_ = false;
    bool continued_ = false;
    bool paused_;
    bool cancelled_ = false;
    bool giving_ = false;
    std::thread thread_;
};

}  // namespace buddhabrot
