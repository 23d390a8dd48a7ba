#pragma once

#include <chrono>
#include <stdexcept>
#include <thread>

namespace buddhabrot {

// The GPU cannot be used. The message names the driver, if there is one, and the cause.
class GpuError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Its context is gone, and a new one may work.
class GpuLost : public GpuError {
public:
    using GpuError::GpuError;
};

// Calls `work` until it ends without a GpuLost, and `reset` after each loss. The loop is not endless, since Gpu's
// constructor throws a plain GpuError once there have been too many losses.
template <class Work, class Reset>
void retry_while_lost(Work work, Reset reset) {
    constexpr std::chrono::milliseconds kTimeForDriverToRecover{500};
    for (;;) {
        try {
            return work();
        } catch (const GpuLost&) {
            reset();
            std::this_thread::sleep_for(kTimeForDriverToRecover);
        }
    }
}

}  // namespace buddhabrot
