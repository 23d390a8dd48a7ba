#include "jobs/released_work.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iomanip>
#include <sstream>

#include "base/text.hpp"
#include "io/images.hpp"
#include "jobs/store.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

// Its keys in their order. Those of the look have the values that a checkpoint's name was made with.
constexpr std::string_view kReleasedTables =
    "[fractal];formula;first;a;b;power;escape_radius;region;start;source;edge_grid;edge_iterations;"
    "[view];center;span;rotation;axes;[image];size;"
    R"([look];coloring = "colormap";curve = "power";exponent = 0.5;compression = 50;gamma = 1;exposure = 0;)"
    R"(black_point = 0;white_point = 1;roll_off = 0.4;saturation = 1;denoise = 1;stretch = 1;filter = "box";)"
    R"(colormap = "inferno";reversed = false;gradient = [[0, "#000000"], [1, "#ffffff"]];boundary = false;)"
    R"(background = "#000000";transparent = false)";
constexpr std::string_view kReleasedLayer =
    "[[layer]];max_iterations;orbits;min_iterations;skip;last_step;weight;periods;"
    R"(color = "#ffffff";gain = 1;gamma = 1;visible = true;levels = "auto";quantiles = "auto")";

std::string released_text(const Scene& scene, bool has_own_look = true) {
    std::string text = "version = 1\n";
    const auto add = [&](std::string_view lines, int layer) {
        std::string_view table;
        for (const std::string_view line : split(lines, ";")) {
            const std::string_view name = line.substr(0, line.find(' '));
            if (line.starts_with('[')) {
                table = split(line, "[]")[0];
                text += fmt::format("\n{}\n", line);
            } else if (name != line && !has_own_look) {
                text += fmt::format("{}\n", line);
            } else {
                const Setting& known = setting(fmt::format("{}.{}", table, name));
                text += fmt::format("{} = {}\n", name, value_text(known, known.get(scene, layer)));
            }
        }
    };
    // It had none, so this keeps any work from matching.
    if (has_own_look && scene.look.glow != 0) text += "glow";
    add(kReleasedTables, 0);
    for (int layer = 0; layer < std::ssize(scene.subject.layers); ++layer) add(kReleasedLayer, layer);
    return text;
}

std::string released_name(const JobSpec& job, const std::string& description, std::string_view extension) {
    std::error_code ignored;
    const std::string key = fmt::format("{}\n{}\n{}", absolute(job.outputs[0], ignored).lexically_normal().string(),
                                        released_text(job.scene, false), description);
    return fmt::format("{}{:08x}{}", name_start("unfinished", job.outputs[0]), extend_checksum(0, key), extension);
}

std::string released_flags(const JobSpec& job, const StopRule& stop) {
    return fmt::format("{} {} {} {} {}", stop.seconds.value_or(0), stop.samples.value_or(0), stop.noise.value_or(0),
                       job.seed ? std::to_string(*job.seed) : "", static_cast<int>(job.sampler));
}

}  // namespace

std::string released_checkpoint_name(const JobSpec& job) {
    std::string description = fmt::format("{} {}", released_flags(job, job.stop), job.first_stream);
    for (const SampleStream& each : job.source_streams) description += fmt::format(" {}/{}", each.seed, each.stream);
    return released_name(job, job.is_export ? "export" : description, ".ckpt");
}

std::string released_parts_name(const JobSpec& job) {
    const std::string flags = released_flags(job, job.stop_rule());
    return released_name(job, fmt::format("{} {} {} {}", flags, job.bits, job.least_parts, released_text(job.scene)),
                         ".parts");
}

std::optional<JobSpec> parse_released_offer(const std::string& text) {
    constexpr std::string_view kHeading = "# export ";
    if (!text.starts_with(kHeading)) return std::nullopt;
    std::istringstream words(text.substr(kHeading.size()));
    JobSpec job{.scene = {}, .is_export = true};
    std::string path;
    std::string device;
    double seconds = 0;
    std::uint64_t samples = 0;
    double noise = 0;
    words >> std::quoted(path) >> job.bits >> device >> seconds >> samples >> noise >> job.dpi;
    const auto named = std::ranges::find(kDeviceNames, device);
    if (!words || named == kDeviceNames.end()) return std::nullopt;
    job.scene = scene_from_stored_text(words.str().substr(words.tellg()), path);
    job.outputs = {path};
    job.device = static_cast<Device>(named - kDeviceNames.begin());
    if (seconds > 0) job.stop.seconds = seconds;
    if (samples > 0) job.stop.samples = samples;
    if (noise > 0) job.stop.noise = noise;
    return job;
}

Scene as_released(Scene scene, ReleasedLook look) {
    const Scene today{scene.subject, default_look(scene.subject)};
    Scene then{scene.subject, look == ReleasedLook::kPlain ? plain_look(scene.subject) : today.look};
    then.look.filter = Filter::kBox;
    for (const Slot& slot : slots(scene.subject.layers.size())) {
        if (slot.get(scene) == slot.get(today) && slot.get(then) != slot.get(today)) slot.set(scene, slot.get(then));
    }
    return scene;
}

std::string released_frame_text(const JobSpec& frame) {
    const StopRule& stop = frame.stop;
    std::string recipe =
        fmt::format("{} {:.12g} {}", stop.seconds.value_or(0), stop.noise.value_or(0), stop.samples.value_or(0));
    if (frame.bits != 8) recipe += fmt::format(" {} bits", frame.bits);
    if (frame.other_scene) {
        const std::string own = released_text(frame.scene);
        const std::string other = released_text(*frame.other_scene);
        recipe += fmt::format(" {} {}", frame.fade, frame.fade > 0.5 ? other + own : own + other);
    }
    // FNV-1a.
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const unsigned char byte : recipe) hash = (hash ^ byte) * 0x100000001b3;
    return fmt::format("{}{}{:016x}\n", released_text(frame.scene), kReleasedFrameHeading, hash);
}

}  // namespace buddhabrot
