#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "base/errors.hpp"

namespace buddhabrot {

// The GPU cannot be used. The message names the driver, if there is one, and the cause.
struct GpuError : Error {
    using Error::Error;
};

// Its context is gone, and a new one may work.
struct GpuLost : GpuError {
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

// What a GPU has done.
struct GpuStatistics {
    std::uint64_t steps = 0;
    std::uint64_t deposits = 0;
    double dispatch_seconds = 0;
    double busy_seconds = 0;  // the same, times the share of the lanes that took a step when they could
    double longest_dispatch_seconds = 0;

    void add(const GpuStatistics& other) {
        steps += other.steps;
        busy_seconds += other.busy_seconds;
        deposits += other.deposits;
        dispatch_seconds += other.dispatch_seconds;
        longest_dispatch_seconds = std::max(longest_dispatch_seconds, other.longest_dispatch_seconds);
    }
};

enum class Precision { kFloat, kDouble };

// By its name. It takes its time from the CPU's own cores.
bool is_software_renderer(std::string_view name);

// An OpenGL context from a pool, for one thread. Contexts go back to the pool with their compiled shaders, since a
// viewer starts many renders a second. Failures are GpuErrors.
class Gpu {
public:
    // As many storage buffers as every driver has. Each is bound to its own number.
    static constexpr int kBuffers = 8;
    static constexpr int kLanesPerGroup = 64;

    // The name of each GPU, or why it cannot be used, best first.
    static std::vector<std::string> list();
    // For the whole process, before the first Gpu. Throws an InputError if the list has no such index.
    static void choose(int index);

    Gpu();
    ~Gpu();
    Gpu(const Gpu&) = delete;
    Gpu& operator=(const Gpu&) = delete;

    // The renderer and its driver.
    const std::string& name() const;
    std::size_t largest_buffer() const;
    // Enough to keep all of it busy. Many more would only hold more unfinished orbits. Call it before the rest.
    int lanes(Precision precision);

    void use_shader(const std::string& text);
    void set(const char* uniform, std::span<const int> values);
    void set(const char* uniform, std::span<const double> values, Precision precision);

    // Full of zeros.
    void allocate(int buffer, std::size_t bytes);
    void clear(int buffer, std::size_t offset, std::size_t bytes);
    void replace(int buffer, std::span<const std::byte> bytes);
    void write(int buffer, std::span<const std::byte> bytes, std::size_t offset);
    // Waits for the dispatches so far.
    void read(int buffer, std::span<std::byte> bytes, std::size_t offset = 0);
    // Copies a few bytes to one of two slots, whose reader then waits for no later dispatch.
    void set_aside(int buffer, std::size_t bytes, int slot, std::size_t offset = 0);
    void read_slot(int slot, std::span<std::byte> bytes);
    void dispatch(int lanes);

    // Gives the context up, with a GpuLost.
    [[noreturn]] void lose(const std::string& cause);

private:
    struct Context;
    struct Pool;

    static Pool& pool();
    void bind(int buffer);
    void check();
    double seconds_of_arithmetic(int lanes);

    std::unique_ptr<Context> context_;
    bool is_lost_ = false;
};

}  // namespace buddhabrot
