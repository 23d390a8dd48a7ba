#include "bench/scaling.hpp"

#include <fmt/format.h>

#include <chrono>

#include "render/render.hpp"
#include "scene/presets.hpp"

namespace buddhabrot {
namespace {

void report_row(Size size, int threads) {
    using Clock = std::chrono::steady_clock;
    const auto seconds_since = [](Clock::time_point start) {
        return std::chrono::duration<double>(Clock::now() - start).count();
    };
    Subject subject = preset_scene("nebulabrot").subject;
    subject.size = size;
    const Clock::time_point began = Clock::now();
    Render render(subject, {.seed = 1, .threads = threads});
    render.run({.samples = 400'000'000});
    Estimate estimate = render.estimate();
    const double seconds = seconds_since(began);
    const Clock::time_point reading = Clock::now();
    render.read(estimate);
    const double snapshot_seconds = seconds_since(reading);

    const Progress progress = render.progress();
    const double percent = 100 * scene_noise(estimate.noise);
    fmt::print("{:>10} {:7} {:7.2f} {:6.2f}% {:7.1f} {:7.1f}% {:8.1f}% {:7.1f}% {:11.0f}\n",
               fmt::format("{}x{}", size.width, size.height), threads, seconds, percent, seconds * percent * percent,
               100 * progress.learning_seconds / seconds, 100 * progress.flush_seconds / seconds,
               100 * (1 - progress.seconds / seconds), 1000 * snapshot_seconds);
    std::fflush(stdout);
}

}  // namespace

void report_scaling(int threads) {
    fmt::print("\n      size threads seconds   noise    cost learning flush estimate snapshot ms\n");
    for (const int team : {1, threads, 8 * threads, 16 * threads}) report_row({1920, 1080}, team);
    for (const Size size : {Size{3840, 2160}, Size{7680, 4320}}) report_row(size, threads);
}

}  // namespace buddhabrot
