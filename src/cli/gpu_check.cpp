#include <fmt/core.h>

#include <cmath>

#include "base/parallel.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "render/render.hpp"
#include "sampling/kernels/kernels.hpp"
#include "scene/presets.hpp"
#include "tone/resample.hpp"

namespace buddhabrot {
namespace {

// Between them, they take each way through the shader, in floats and in doubles.
constexpr std::array kCheckedPresets{"nebulabrot",   "anti-buddhabrot", "tilt",        "origin",
                                     "burning-ship", "piggy-brot",      "sine",        "phoenix",
                                     "julia",        "cycles",          "limit-20000", "limit-1000000"};

// As shares of a layer's light.
struct Disagreement {
    double found = 0;
    double by_noise = 0;

    // Seeds differ by about 0.9 of what their error images tell, and by up to twice that where the light is in specks.
    double excess() const { return found - 3 * by_noise - 0.003; }
};

// Of the worst layer, in blocks so large that a fault stands out from the grain.
Disagreement disagreement_of(const Estimate& a, const Estimate& b) {
    constexpr Size kBlocks{12, 12};
    std::optional<Disagreement> worst;
    for (int layer = 0; layer < a.density.layers; ++layer) {
        const auto means = [&](const Density& image) { return block_means(image, layer, kBlocks); };
        const auto [first, second, first_error, second_error] =
            std::array{means(a.density), means(b.density), means(a.error), means(b.error)};
        double light = 0;
        for (const float mean : first) light += std::abs(mean);
        Disagreement each;
        for (std::size_t i = 0; i < first.size(); ++i) {
            each.found += std::abs(first[i] - second[i]) / light;
            each.by_noise += std::hypot(first_error[i], second_error[i]) / light;
        }
        if (!worst || each.excess() > worst->excess()) worst = each;
    }
    return worst.value_or(Disagreement{});
}

// Prints a row, and returns false if the GPU fails or is wrong.
bool check_preset(const char* name, double seconds) {
    constexpr double kMostNoiseToTell = 0.05;
    Subject subject = preset_scene(name).subject;
    subject.size = {1280, 720};
    GpuReport report;
    const auto rendered = [&](Device device) {
        Render render(subject, {.seed = static_cast<std::uint64_t>(device), .keeps_halves = true, .device = device});
        render.run({.seconds = seconds});
        report = render.gpu_report();
        if (!report.absence.empty()) throw GpuError(report.absence);
        return render.estimate();
    };
    const auto seconds_to_two_percent = [](const Estimate& estimate) {
        return estimate.seconds * std::pow(scene_noise(estimate.noise) / 0.02, 2);
    };
    fmt::print("{:16}", name);
    try {
        const Estimate cpu = rendered(Device::kCpu);
        const Estimate gpu = rendered(Device::kGpu);
        const Disagreement disagreement = disagreement_of(cpu, gpu);
        const bool agrees = disagreement.excess() <= 0;
        const GpuStatistics& work = report.statistics;
        fmt::print("{:6} {:7.2f}% {:6.2f}% {:8.3g} {:8.3g} {:8.2g}x {:>7} {:9.0f} {:4.0f}% {:7.0f}\n",
                   !agrees                                    ? "WRONG"
                   : disagreement.by_noise < kMostNoiseToTell ? "true"
                                                              : "unsure",
                   100 * disagreement.found, 100 * disagreement.by_noise, seconds_to_two_percent(cpu),
                   seconds_to_two_percent(gpu), seconds_to_two_percent(cpu) / seconds_to_two_percent(gpu),
                   report.precision == Precision::kFloat ? "floats" : "doubles",
                   static_cast<double>(work.deposits) / gpu.seconds / 1e6,
                   100 * work.busy_seconds / work.dispatch_seconds, 1000 * work.longest_dispatch_seconds);
        return agrees;
    } catch (const std::runtime_error& error) {
        fmt::print("FAILED {}\n", printable(error.what()));
        return false;
    }
}

}  // namespace

int run_gpu_check(double seconds) {
    const std::string name = Gpu().name();
    fmt::print("GPU: {}\nCPU: {} threads, {}\n\n",
               printable(is_software_renderer(name) ? warning_of_software(name) : name), thread_count(),
               instruction_sets().front());
    fmt::print(
        "                        light differs  s to 2% noise       GPU's            M points  busy longest\n"
        "preset                   found  by noise    CPU      GPU     speed      in  a second lanes wait, ms\n");
    int failed = 0;
    for (const char* const preset : kCheckedPresets) {
        failed += check_preset(preset, seconds) ? 0 : 1;
        std::fflush(stdout);
    }
    fmt::print("\n{} of {} scenes failed.\n", failed, kCheckedPresets.size());
    return failed == 0 ? 0 : 1;
}

}  // namespace buddhabrot
