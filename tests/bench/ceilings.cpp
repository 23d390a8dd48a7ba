#include "bench/ceilings.hpp"

#include <algorithm>
#include <chrono>
#include <vector>

#include "base/system/resources.hpp"
#include "sampling/kernels/kernels.hpp"
#include "scene/random.hpp"

namespace buddhabrot {
namespace {

// Each thread repeats its job for a while. A job returns how much it did.
template <class MakeJob>
double rate_of(int threads, MakeJob make_job) {
    double rate = 0;
#pragma omp parallel num_threads(threads) reduction(+ : rate)
    {
        auto job = make_job();
        job();
        const auto began = std::chrono::steady_clock::now();
        double done = 0;
        std::chrono::duration<double> taken{};
        for (; taken.count() < 0.5; taken = std::chrono::steady_clock::now() - began) done += job();
        rate += done / taken.count();
    }
    return rate;
}

}  // namespace

double iteration_ceiling(int threads) {
    constexpr int kSteps = 100'000;
    const std::atomic<bool> never = false;
    const Dynamics dynamics{.formula = kMandelbrot, .cancelled = &never};
    OrbitQueue queue;
    queue.size = kWidestGroup;
    std::fill_n(queue.column<double>(OrbitQueue::kCRe), queue.size, -1.9);
    return rate_of(threads, [&] {
        return [&] {
            advance_orbits(dynamics, queue, 0, kSteps, {});
            return static_cast<double>(kSteps) * queue.size;
        };
    });
}

double deposit_ceiling(int threads, std::size_t bins) {
    Random random(1);
    std::vector<std::uint32_t> targets(std::size_t{1} << 20);
    for (std::uint32_t& target : targets) target = random.bits() % bins;
    return rate_of(threads, [&] {
        return [&, plane = std::make_shared<ZeroedPages>(bins * sizeof(std::uint32_t))] {
            auto* const counts = plane->as<std::uint32_t>();
#pragma GCC unroll 8
            for (const std::uint32_t target : targets) ++counts[target];
            return static_cast<double>(targets.size());
        };
    });
}

}  // namespace buddhabrot
