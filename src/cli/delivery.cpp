#include "cli/delivery.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/system/resources.hpp"
#include "base/text.hpp"
#include "cli/sights_command.hpp"
#include "io/output.hpp"
#include "scene/json.hpp"
#include "scene/validate.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

void warn_of_empty_layers(const Rendering& rendering) {
    const Subject& subject = rendering.scene.subject;
    const Density& density = rendering.estimate.density;
    std::vector<int> empty;
    for (int layer = 0; layer < density.layers; ++layer) {
        if (std::ranges::all_of(density.layer(layer), [](float value) { return value == 0; })) empty.push_back(layer);
    }
    constexpr std::string_view kNoneFound =
        "no orbit that was tried plots a point in the view; check the view, the region and the iteration limits, or "
        "sample for longer";
    if (!empty.empty() && static_cast<int>(empty.size()) == density.layers) {
        complain(
            fmt::format("warning: the picture is empty: {}", why_empty(subject).value_or(std::string(kNoneFound))));
        return;
    }
    for (const int layer : empty) {
        complain(fmt::format("warning: layer {} is empty: {}", layer + 1,
                             why_layer_is_empty(subject, layer).value_or(std::string(kNoneFound))));
    }
}

void print_json(const Rendering& rendering, const Work& work) {
    const Estimate& estimate = rendering.estimate;
    const Subject& subject = rendering.scene.subject;
    const std::uint64_t stored_seed = rendering.streams.empty() ? 0 : rendering.streams.back().seed;
    const auto layer_noise = std::span(estimate.noise).first(subject.layers.size());
    const Json::Object fields{{"seconds", work.seconds},
                              {"samples", estimate.samples},
                              {"noise", scene_noise(estimate.noise)},
                              {"layer_noise", Json::Array(layer_noise.begin(), layer_noise.end())},
                              {"seed", work.seed.value_or(stored_seed)},
                              {"new_samples", work.samples},
                              {"total_seconds", estimate.seconds},
                              {"width", subject.size.width},
                              {"height", subject.size.height},
                              {"threads", thread_count()},
                              {"peak_memory", peak_memory_bytes()},
                              {"gpu_samples", work.gpu.samples}};
    fmt::print("{}", json_line(fields));
}

void print_summary(const Rendering& rendering, const Work& work, const std::vector<std::string>& written) {
    const Estimate& estimate = rendering.estimate;
    std::string line = fmt::format("Wrote {}", fmt::join(written, ", "));
    if (estimate.samples > 0) {
        line += fmt::format(
            ": {} samples in {}, noise {:.3g}%", count_text(static_cast<double>(estimate.samples)),
            estimate.seconds < 60 ? fmt::format("{:.2f} s", estimate.seconds) : duration_text(estimate.seconds),
            100 * scene_noise(estimate.noise));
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

void warn_of_idle_gpu(const std::string& reason) {
    static std::string last;
    if (std::exchange(last, reason) != reason) complain("warning: sampling on the CPU alone: " + reason);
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

bool deliver(Rendering rendering, const Work& work, const Delivery& delivery) {
    std::vector<fs::path> outputs = delivery.outputs;
    // Everything else can be made again from a checkpoint, so it gets the disk and the time first. A poster has no room
    // for a second density, so the denoised outputs come last.
    enum Turn { kCheckpoint, kRaw, kDenoised };
    const auto turn_of = [&](const fs::path& path) {
        const Format& format = format_of(path);
        if (format.content == Content::kCheckpoint) return kCheckpoint;
        return format.is_denoised(delivery.denoised) ? kDenoised : kRaw;
    };
    std::ranges::stable_sort(outputs, {}, turn_of);
    double strength = rendering.scene.look.denoise;
    if (delivery.denoised && strength == 0)
        complain("warning: --denoised does nothing, since look.denoise is 0; add --set look.denoise=1");
    std::vector<std::string> written;
    bool whole = true;
    for (const fs::path& path : outputs) {
        if (std::count(written.begin(), written.end(), path.string()) > 0) continue;
        try {
            if (turn_of(path) == kDenoised) denoise(rendering.estimate, std::exchange(strength, 0));
            write_output(path, rendering, {.png_bits = delivery.bit_depth});
            written.push_back(path.string());
        } catch (const std::exception& error) {
            complain(error.what());
            whole = false;
        }
    }
    warn_of_empty_layers(rendering);
    if (!delivery.quiet && !delivery.json && !written.empty()) print_summary(rendering, work, written);
    if (!delivery.quiet) tell_if_only_haze(rendering, written);
    if (delivery.json) print_json(rendering, work);
    return whole;
}

}  // namespace buddhabrot
