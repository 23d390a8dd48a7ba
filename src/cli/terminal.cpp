#include "cli/terminal.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>

#include "base/files.hpp"
#include "base/parallel.hpp"
#include "base/system/process.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "scene/json.hpp"
#include "scene/validate.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

namespace {

void warn_of_empty_layers(const Subject& subject, const std::vector<int>& empty) {
    constexpr std::string_view kNoneFound =
        "no orbit that was tried plots a point in the view; check the view, the region and the iteration limits, or "
        "sample for longer";
    if (empty.size() == subject.layers.size()) {
        complain(
            fmt::format("warning: the picture is empty: {}", why_empty(subject).value_or(std::string(kNoneFound))));
        return;
    }
    for (const int layer : empty) {
        complain(fmt::format("warning: layer {} is empty: {}", layer + 1,
                             why_layer_is_empty(subject, layer).value_or(std::string(kNoneFound))));
    }
}

// Those of the pictures, or if there are none, of the density.
Levels levels_of(const Outcome& outcome) {
    const Rendering& shown = outcome.denoised ? *outcome.denoised : outcome.rendering;
    return outcome.levels ? *outcome.levels : measure_levels(shown.estimate.density, shown.scene, shown.estimate.error);
}

void print_json(const Outcome& outcome, const std::vector<int>& empty) {
    const Rendering& rendering = outcome.rendering;
    const Estimate& estimate = rendering.estimate;
    const Subject& subject = rendering.scene.subject;
    const std::uint64_t stored_seed = rendering.streams.empty() ? 0 : rendering.streams.back().seed;
    const auto layer_noise = std::span(estimate.noise).first(subject.layers.size());
    Json::array_t empty_numbers;
    for (const int layer : empty) empty_numbers.emplace_back(layer + 1);
    Scene locked = rendering.scene;
    lock_levels(locked, levels_of(outcome));
    Json::array_t ranges;
    Json::array_t quantiles;
    for (const LayerLook& layer : std::span(locked.look.layers).first(subject.layers.size())) {
        ranges.emplace_back(layer.levels.value_or(Range{}));
        quantiles.emplace_back(layer.quantiles.value_or(std::vector<double>{}));
    }
    const Json fields{{"seconds", outcome.seconds},
                      {"samples", estimate.samples},
                      {"noise", scene_noise(estimate.noise)},
                      {"layer_noise", Json::array_t(layer_noise.begin(), layer_noise.end())},
                      {"empty_layers", empty_numbers},
                      {"seed", outcome.seed.value_or(stored_seed)},
                      {"new_samples", outcome.new_samples},
                      {"total_seconds", estimate.seconds},
                      {"width", subject.size.width},
                      {"height", subject.size.height},
                      {"threads", thread_count()},
                      {"peak_memory", peak_memory_bytes()},
                      {"gpu_samples", outcome.gpu.samples},
                      {"parts", outcome.parts},
                      {"levels", ranges},
                      {"quantiles", quantiles}};
    fmt::print("{}", json_line(fields));
}

void print_summary(const Outcome& outcome, const std::vector<std::string>& written, std::size_t empty_layers) {
    const Rendering& rendering = outcome.rendering;
    const Estimate& estimate = rendering.estimate;
    std::string line = fmt::format("Wrote {}", fmt::join(written, ", "));
    if (outcome.parts > 1) line += fmt::format(" from {} parts", outcome.parts);
    if (estimate.samples > 0) {
        line += fmt::format(
            ": {} samples in {}", count_text(static_cast<double>(estimate.samples)),
            estimate.seconds < 60 ? fmt::format("{:.2f} s", estimate.seconds) : duration_text(estimate.seconds));
        line += empty_layers == rendering.scene.subject.layers.size()
                    ? ", no light"
                    : fmt::format(", noise {:.3g}%{}", 100 * scene_noise(estimate.noise),
                                  empty_layers > 0 ? " in the layers with light" : "");
    }
    if (outcome.seed) line += fmt::format(", seed {}", *outcome.seed);
    if (!outcome.gpu.name.empty())
        line += fmt::format("; {} on {}", count_text(static_cast<double>(outcome.gpu.samples)), outcome.gpu.name);
    say(line);
}

void tell_how_to_finish(const JobSpec& job, const Outcome& outcome) {
    for (const auto& [output, path] : outcome.displaced) {
        complain(fmt::format("{} was written as {}. Once that is mended, finish with: mv {} {}", output.string(),
                             path.string(), shell_word(path), shell_word(output)));
    }
    if (!outcome.unfinished.empty())
        complain(fmt::format("the work so far is in {}, where the same command finds it", outcome.unfinished.string()));
    if (outcome.missing.empty() || outcome.checkpoint.empty()) return;
    std::string command = "buddhabrot render " + shell_word(outcome.checkpoint);
    for (const fs::path& output : outcome.missing) command += " -o " + shell_word(output);
    if (job.bits != JobSpec{}.bits) command += fmt::format(" --bit-depth {}", job.bits);
    if (job.dpi > 0) command += fmt::format(" --dpi {}", job.dpi);
    if (job.denoises_densities) command += " --denoised";
    complain(
        fmt::format("the render is saved in {}. Once that is mended, or with other names after -o, finish it with: {}",
                    outcome.checkpoint.string(), command));
}

}  // namespace

void complain(std::string_view message) {
    say(fmt::format("buddhabrot: {}", message));
}

bool TerminalObserver::is_watching() const {
    return wants_bar && terminal_columns() > 0;
}

void TerminalObserver::show(double share, const std::string& detail) {
    constexpr double kSecondsBetweenDrawings = 0.1;
    const std::lock_guard lock(mutex_);
    if (seconds() < next_drawing_ || !is_watching()) return;
    next_drawing_ = seconds() + kSecondsBetweenDrawings;
    // A line that wrapped could not be drawn over.
    const int columns = terminal_columns() - 1;
    const int width = std::clamp(columns / 4, 0, 40);
    const int filled = std::clamp(static_cast<int>(share * width), 0, width);
    const std::string line = stopped()
                                 ? "Stopping. In a few seconds, another Ctrl-C ends it without saving."
                                 : fmt::format("[{}{}] {:3.0f}%  {}  {}", std::string(filled, '#'),
                                               std::string(width - filled, '-'), 100 * share, time_left(share), detail);
    std::fputs(fmt::format("\r{0:{1}.{1}}", line, std::max(columns, 1)).c_str(), stderr);
    is_drawn_ = true;
}

void TerminalObserver::clear() {
    const std::lock_guard lock(mutex_);
    // It allocates nothing, since the destructor calls it.
    if (is_drawn_) std::fprintf(stderr, "\r%*s\r", std::max(terminal_columns() - 1, 1), "");
    is_drawn_ = false;
}

void TerminalObserver::note(const std::string& message) {
    clear();
    complain(message);
}

void TerminalObserver::warn(const std::string& message) {
    const std::lock_guard lock(mutex_);
    if (warnings_.insert(message).second) note("warning: " + message);
}

int TerminalObserver::conclude(const Failures& failures, const Cluster& cluster) {
    clear();
    std::ranges::for_each(failures.messages, complain);
    const int failure = cluster.highest(failures.exit_status);
    return failure != 0 ? failure : cluster.highest(signals_.exit_status());
}

void report(const JobSpec& job, const Outcome& outcome, const Reporting& reporting) {
    tell_how_to_finish(job, outcome);
    if (outcome.written.empty() && outcome.missing.empty()) return;
    const Rendering& rendering = outcome.rendering;
    if (job.denoises_densities && rendering.scene.look.denoise == 0)
        complain("warning: --denoised does nothing, since look.denoise is 0; add --set look.denoise=1");
    const std::vector<int> empty = empty_layers(rendering.estimate.density);
    warn_of_empty_layers(rendering.scene.subject, empty);
    if (reporting.json) print_json(outcome, empty);
    if (reporting.quiet) return;
    std::vector<std::string> written(outcome.written.size());
    std::ranges::transform(outcome.written, written.begin(), [](const fs::path& path) { return path.string(); });
    if (!reporting.json && !written.empty()) print_summary(outcome, written, empty.size());
    if (!outcome.levels) tell_if_only_haze(rendering, written);
}

}  // namespace buddhabrot
