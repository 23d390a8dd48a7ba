#include "cli/delivery.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <set>
#include <utility>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "cli/output_writer.hpp"
#include "cli/sights_command.hpp"
#include "io/formats.hpp"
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

void print_json(const Rendering& rendering, const Work& work, const std::vector<int>& empty, const Levels& levels) {
    const Estimate& estimate = rendering.estimate;
    const Subject& subject = rendering.scene.subject;
    const std::uint64_t stored_seed = rendering.streams.empty() ? 0 : rendering.streams.back().seed;
    const auto layer_noise = std::span(estimate.noise).first(subject.layers.size());
    Json::array_t empty_numbers;
    for (const int layer : empty) empty_numbers.emplace_back(layer + 1);
    Scene locked = rendering.scene;
    lock_levels(locked, levels);
    Json::array_t ranges;
    Json::array_t quantiles;
    for (const LayerLook& layer : std::span(locked.look.layers).first(subject.layers.size())) {
        const auto list = [](const auto& numbers) { return Json::array_t(numbers.begin(), numbers.end()); };
        ranges.emplace_back(list(layer.levels.value_or(Range{})));
        quantiles.emplace_back(list(layer.quantiles.value_or(std::vector<double>{})));
    }
    const Json fields{{"seconds", work.seconds},
                      {"samples", estimate.samples},
                      {"noise", scene_noise(estimate.noise)},
                      {"layer_noise", Json::array_t(layer_noise.begin(), layer_noise.end())},
                      {"empty_layers", empty_numbers},
                      {"seed", work.seed.value_or(stored_seed)},
                      {"new_samples", work.samples},
                      {"total_seconds", estimate.seconds},
                      {"width", subject.size.width},
                      {"height", subject.size.height},
                      {"threads", thread_count()},
                      {"peak_memory", peak_memory_bytes()},
                      {"gpu_samples", work.gpu.samples},
                      {"parts", work.parts},
                      {"levels", ranges},
                      {"quantiles", quantiles}};
    fmt::print("{}", json_line(fields));
}

void print_summary(const Rendering& rendering, const Work& work, const std::vector<std::string>& written,
                   std::size_t empty_layers) {
    const Estimate& estimate = rendering.estimate;
    std::string line = fmt::format("Wrote {}", fmt::join(written, ", "));
    if (work.parts > 1) line += fmt::format(" from {} parts", work.parts);
    if (estimate.samples > 0) {
        line += fmt::format(
            ": {} samples in {}", count_text(static_cast<double>(estimate.samples)),
            estimate.seconds < 60 ? fmt::format("{:.2f} s", estimate.seconds) : duration_text(estimate.seconds));
        line += empty_layers == rendering.scene.subject.layers.size()
                    ? ", no light"
                    : fmt::format(", noise {:.3g}%{}", 100 * scene_noise(estimate.noise),
                                  empty_layers > 0 ? " in the layers with light" : "");
    }
    if (work.seed) line += fmt::format(", seed {}", *work.seed);
    if (!work.gpu.name.empty())
        line += fmt::format("; {} on {}", count_text(static_cast<double>(work.gpu.samples)), work.gpu.name);
    std::fputs((printable(line) + "\n").c_str(), stderr);
}

}  // namespace

void complain(std::string_view message) {
    // In one piece: MinGW's fprintf hands a console single bytes, which breaks up letters of UTF-8.
    std::fputs(("buddhabrot: " + printable(message) + "\n").c_str(), stderr);
}

void warn_once(const std::string& warning) {
    static std::set<std::string> given;
    if (given.insert(warning).second) complain("warning: " + warning);
}

void CheckpointClaims::add(const std::vector<fs::path>& outputs) {
    for (const fs::path& path : outputs) {
        if (format_of(path).content != Content::kCheckpoint) continue;
        const FileClaim& claim = claims_.try_emplace(FileClaim::lock_path(path), path).first->second;
        if (claim.state() == FileClaim::State::kTaken) {
            throw InputError(fmt::format(
                "{} is in use by another job; give each job a checkpoint of its own, and merge them", path.string()));
        }
        if (claim.state() == FileClaim::State::kUnsupported) {
            complain(fmt::format("warning: cannot lock {}: {}; make sure that no other job writes it", path.string(),
                                 claim.cause()));
        }
    }
}

void report_delivery(const Rendering& rendering, const Work& work, const Delivery& delivery,
                     const std::vector<std::string>& written, const Levels& levels) {
    const std::vector<int> empty = empty_layers(rendering.estimate.density);
    warn_of_empty_layers(rendering.scene.subject, empty);
    if (!delivery.quiet && !delivery.json && !written.empty()) print_summary(rendering, work, written, empty.size());
    if (delivery.json) print_json(rendering, work, empty, levels);
}

bool deliver(Rendering& rendering, const Work& work, const Delivery& delivery) {
    OutputWriter writer(rendering, delivery, work.samples > 0);
    const bool whole = writer.write(work.recovery);
    if (delivery.denoised && rendering.scene.look.denoise == 0)
        complain("warning: --denoised does nothing, since look.denoise is 0; add --set look.denoise=1");
    report_delivery(rendering, work, delivery, writer.written(), delivery.json ? writer.levels() : Levels{});
    if (!delivery.quiet) tell_if_only_haze(rendering, writer.written());
    return whole;
}

}  // namespace buddhabrot
