// Time to equal noise against the reference sampler. docs/performance.md explains the columns.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <string>
#include <thread>

#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "bench/ceilings.hpp"
#include "bench/scaling.hpp"
#include "bench/scenes.hpp"
#include "render/render.hpp"
#include "sampling/kernels/kernels.hpp"
#include "support/two_seed_noise.hpp"

namespace buddhabrot {
namespace {

struct Request {
    double seconds = 2;
    int threads = thread_count();
    std::string instruction_set = instruction_sets().front();
    bool has_reference = true;
    bool has_scaling = false;
    std::vector<BenchScene> scenes;
};

struct Trial {
    Progress progress;
    double noise = 0;
    double estimated_noise = 0;
    double peak_megabytes = 0;
    double cancel_seconds = 0;
};

// Linux alone can reset a process's peak memory, which lets each scene have its own.
void reset_peak_memory() {
    std::ofstream("/proc/self/clear_refs") << 5;
}

double peak_megabytes() {
    std::ifstream status("/proc/self/status");
    double kibibytes = 0;
    for (std::string word; status >> word;) {
        if (word == "VmHWM:") status >> kibibytes;
    }
    return kibibytes * 1024 / 1e6;
}

double seconds_to_cancel(Render& render) {
    std::thread runner([&] { render.run({}); });
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    const auto began = std::chrono::steady_clock::now();
    render.cancel();
    runner.join();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

Trial run_trial(const Subject& subject, SamplerKind sampler, const Request& request) {
    Trial trial;
    std::vector<Density> densities;
    reset_peak_memory();
    for (const std::uint64_t seed : {1, 2}) {
        Render render(subject, {.sampler = sampler, .seed = seed, .threads = request.threads});
        render.run({.seconds = request.seconds});
        Estimate estimate = render.estimate();
        trial.estimated_noise += scene_noise(estimate.noise) / 2;
        densities.push_back(std::move(estimate.density));
        if (seed == 1) {
            trial.progress = render.progress();
            trial.peak_megabytes = peak_megabytes();
        }
        trial.cancel_seconds = std::max(trial.cancel_seconds, seconds_to_cancel(render));
    }
    trial.noise = two_seed_noise(densities[0], densities[1]);
    return trial;
}

void report(const BenchScene& scene, const Request& request) {
    const Trial fast = run_trial(scene.subject, SamplerKind::kFast, request);
    const double seconds = fast.progress.seconds;
    fmt::print("{:12} {:7.2f} {:6.2f}% {:8.2f}% {:8.2f} {:8.0f} {:6.0f} {:9.1f}", scene.name, seconds, 100 * fast.noise,
               100 * fast.estimated_noise, static_cast<double>(fast.progress.iterations) / seconds / 1e9,
               static_cast<double>(fast.progress.deposits) / seconds / 1e6, fast.peak_megabytes,
               1000 * fast.cancel_seconds);
    if (request.has_reference && scene.suits_reference) {
        const Trial reference = run_trial(scene.subject, SamplerKind::kReference, request);
        // Its samples are independent, so its noise falls exactly as the square root of its time.
        const double needed = reference.progress.seconds * std::pow(reference.noise / fast.noise, 2);
        fmt::print(" {:11.0f} {:7.0f}x", needed, needed / seconds);
    }
    fmt::print("\n");
    std::fflush(stdout);
}

BenchScene scene_named(const std::string& name) {
    std::string names;
    for (const BenchScene& scene : bench_scenes()) {
        if (scene.name == name) return scene;
        names += " " + scene.name;
    }
    throw InputError(
        fmt::format("'{}' is no flag or scene. Usage: benchmark [--seconds S] [--threads N] "
                    "[--instruction-set NAME] [--no-reference] [SCENE...]\nScenes:{} scaling",
                    name, names));
}

double positive_number(const std::string& text) {
    char* end = nullptr;
    const double number = std::strtod(text.c_str(), &end);
    if (*end != '\0' || !(number > 0 && number < 1e6)) throw InputError("'" + text + "' is not a positive number");
    return number;
}

Request parse(std::span<const std::string> words) {
    Request request;
    for (std::size_t i = 0; i < words.size(); ++i) {
        const bool has_value = i + 1 < words.size();
        if (words[i] == "--seconds" && has_value) {
            request.seconds = positive_number(words[++i]);
        } else if (words[i] == "--threads" && has_value) {
            request.threads = static_cast<int>(std::ceil(positive_number(words[++i])));
        } else if (words[i] == "--instruction-set" && has_value) {
            request.instruction_set = words[++i];
        } else if (words[i] == "--no-reference") {
            request.has_reference = false;
        } else if (words[i] == "scaling") {
            request.has_scaling = true;
        } else {
            request.scenes.push_back(scene_named(words[i]));
        }
    }
    if (request.scenes.empty() && !request.has_scaling) {
        request.scenes = bench_scenes();
        request.has_scaling = true;
    }
    return request;
}

void run(const Request& request) {
    use_instruction_set(request.instruction_set);
    // More threads than cores would only share them.
    const int cores = std::min(request.threads, core_count());
    fmt::print(
        "{} threads, {}. Ceilings a second: {:.1f} G iterations; {:.0f} M deposits into 0.5 M bins, {:.0f} M "
        "into 3 M\n",
        request.threads, request.instruction_set, iteration_ceiling(cores) / 1e9, deposit_ceiling(cores, 1 << 19) / 1e6,
        deposit_ceiling(cores, 3 << 20) / 1e6);
    if (!request.scenes.empty())
        fmt::print(
            "\nscene        seconds   noise  estimate G iter/s M dep./s     MB cancel ms reference s speed-up\n");
    for (const BenchScene& scene : request.scenes) report(scene, request);
    // Last, since the memory that it leaves in the heap would count for the scenes.
    if (request.has_scaling) report_scaling(request.threads);
}

}  // namespace
}  // namespace buddhabrot

int main(int argc, char** argv) {
    try {
        buddhabrot::run(buddhabrot::parse(std::vector<std::string>(argv + 1, argv + argc)));
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "benchmark: %s\n", error.what());
        return 2;
    }
}
