// The flags of every command. CLI11 is slow to compile, so it stays in this file.
#include "cli/commands.hpp"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <string_view>

#include "animation/animation_file.hpp"
#include "base/errors.hpp"
#include "base/parallel.hpp"
#include "base/system/desktop.hpp"
#include "base/text.hpp"
#include "io/formats.hpp"
#include "io/palette.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"
#include "scene/settings.hpp"
#include "viewer/viewer.hpp"

namespace buddhabrot {

namespace {

using Arguments = std::vector<std::string>;
using Text = const std::string&;

constexpr double kMostSeconds = 1e9;
constexpr std::uint64_t kMostSamples = 1'000'000'000'000'000'000;
constexpr std::uint64_t kMostThreads = 1024;
constexpr std::uint64_t kMostGpus = 16;
constexpr std::uint64_t kMostDpi = 65535;  // as in a JPEG
constexpr std::uint64_t kMostParts = 4096;

// The values of flags. Each function throws an InputError that names the flag and what it takes.
double positive_number(std::string_view flag, std::string_view text, double most) {
    const auto number = parse_number(text);
    if (number && *number > 0 && *number <= most) return *number;
    throw InputError("{} must be a number above 0 and up to {}, not \"{}\"{}", flag, most, text,
                     text.find(',') != std::string_view::npos ? kDecimalCommaHint : "");
}

// Also takes 1e6 and 1_000_000.
std::uint64_t whole_number(std::string_view flag, std::string_view text, std::uint64_t least, std::uint64_t most) {
    std::string digits(trimmed(text));
    std::erase(digits, '_');
    // Digits are read exactly, which a double could not do for a large seed.
    std::uint64_t whole = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), whole);
    bool valid = error == std::errc{} && end == digits.data() + digits.size();
    if (const double real = parse_number(digits).value_or(-1); !valid && real >= 0 && real < 0x1p64) {
        whole = static_cast<std::uint64_t>(real);
        valid = real == std::floor(real);
    }
    if (valid && whole >= least && whole <= most) return whole;
    throw InputError("{} must be a whole number from {} to {}, not \"{}\"", flag, least, most, text);
}

// The index of one of the words, in any letter case.
int one_of(std::string_view flag, std::string_view text, const std::vector<std::string_view>& words) {
    const auto found = std::ranges::find(words, lower_case(text));
    if (found != words.end()) return static_cast<int>(found - words.begin());
    throw InputError("{} must be {} or {}, not \"{}\"", flag, fmt::join(words.begin(), words.end() - 1, ", "),
                     words.back(), text);
}

class Flags {
public:
    Flags(Text command, Text description) : app_(description, command) {
        app_.allow_extras();
        // Or else on Windows /folder/file would be a flag.
        app_.allow_windows_style_options(false);
        app_.set_help_flag("-h,--help", "Show this help");
        app_.get_formatter()->column_width(33);
    }

    CLI::App& app() { return app_; }

    // `take` gets the value. If the flag is repeated, the last one counts.
    CLI::Option* value(Text names, Text type, Text help, const std::function<void(Text)>& take) {
        return app_.add_option_function<std::string>(names, take, help)->type_name(type)->take_last();
    }

    // `take` gets each value in order.
    CLI::Option* values(Text names, Text type, Text help, const std::function<void(Text)>& take) {
        const auto take_all = [take](const CLI::results_t& results) {
            std::for_each(results.begin(), results.end(), take);
            return true;
        };
        return app_.add_option(names, take_all, help)->type_name(type)->take_all();
    }

    // These store the value.
    CLI::Option* text(Text names, Text type, Text help, auto& target) {
        return value(names, type, help, [&target](Text text) { target = text; });
    }
    void positive(Text name, Text type, Text help, auto& target, double most = kMostSeconds) {
        value(name, type, help, [=, &target](Text text) { target = positive_number(name, text, most); });
    }
    void count(Text name, Text help, int& target, std::uint64_t most) {
        value(name, "N", help,
              [=, &target](Text text) { target = static_cast<int>(whole_number(name, text, 1, most)); });
    }

    void source(std::string& source) {
        text("SOURCE", "",
             "A preset, a scene, a link, an image or checkpoint made here, or a .kfr, .f3.toml, .xpf or .par", source);
    }
    void settings(Arguments& settings) {
        values("--set", "KEY=VALUE", "Change a setting, as in view.span=0.5 or layer.2.skip=3; can be repeated",
               [&settings](Text text) { settings.push_back(text); });
        value("--look", "NAME", "Colour with a named look, such as ember or ink, or as a preset, scene or picture is",
              [&settings](Text text) { settings.push_back("look=" + text); });
        value("--palette", "FILE", "Colour with a .map, .gpl, .ggr, .ugr or .kfp", [&settings](Text text) {
            const Palette palette = load_palette(text);
            if (!palette.note.empty()) complain(palette.note);
            Scene scene;
            apply_palette(scene.look, palette);
            const Setting& gradient = setting("look.gradient");
            settings.insert(settings.begin(), "look.gradient=" + value_text(gradient, gradient.get(scene, 0)));
        });
    }
    void size(std::optional<Size>& size, Text help) {
        value("--size", "WxH", help, [&size](Text text) { size = parse_size(text, "--size"); });
    }
    void threads() {
        value("--threads", "N", "Threads to work with (default: one for each core that it may use)", [](Text text) {
            choose_thread_count(static_cast<int>(whole_number("--threads", text, 1, kMostThreads)));
        });
    }
    void device(Device& device) {
        value("--device", "cpu|gpu|both|auto", "What samples. The default, auto, adds the GPU where that is faster",
              [&device](Text text) {
                  device = static_cast<Device>(one_of("--device", text, {kDeviceNames.begin(), kDeviceNames.end()}));
              });
        gpu();
    }
    void gpu() {
        value("--gpu", "N", "Which GPU, as `buddhabrot gpus` counts them (default: a discrete one)",
              [](Text text) { Gpu::choose(static_cast<int>(whole_number("--gpu", text, 1, kMostGpus)) - 1); });
    }
    void independent(bool& independent) {
        app_.add_flag(
            "--independent", independent,
            "Under mpirun or srun, make each task a job of its own, with its number for {rank} in file names");
    }
    void seed(auto& seed, Text otherwise) {
        value("--seed", "N", "Picks the samples (default: " + otherwise + ")", [&seed](Text text) {
            seed = whole_number("--seed", text, 0, std::numeric_limits<std::uint64_t>::max());
        });
    }
    void budget(StopRule& rule, Text stop) {
        positive("--time", "SECONDS", stop + " after this long", rule.seconds);
        value("--samples", "N", stop + " after this many values of c",
              [&rule](Text text) { rule.samples = whole_number("--samples", text, 1, kMostSamples); });
        value("--noise", "PERCENT", stop + " at this noise", [&rule](Text text) {
            const std::string percent = text.ends_with('%') ? text.substr(0, text.size() - 1) : text;
            rule.noise = positive_number("--noise", percent, 100) / 100;
        });
    }
    void bit_depth(int& bits, Text help) {
        value("--bit-depth", "8|16", help + " (default: 8)", [&bits](Text text) {
            bits = 8 << one_of("--bit-depth", text, {"8", "16"});
        });
    }
    void reporting(Reporting& reporting) {
        app_.add_flag("--json", reporting.json, "Print the figures as one JSON object");
        app_.add_flag("-q,--quiet", reporting.quiet, "Show no progress bar and no summary");
    }
    void outputs(JobSpec& job) {
        values("-o,--output", "FILE", "A " + format_list() + " file to write; can be repeated",
               [&job](Text text) { job.outputs.emplace_back(text); });
        bit_depth(job.bits, "Bits for each channel of a PNG or TIFF");
        count("--dpi", "Pixels to the inch, which give a PNG, TIFF or JPEG its size in print", job.dpi, kMostDpi);
        app_.add_flag("--denoised", job.denoises_densities, "Denoise .npy and .exr files too, as PNGs are");
    }

    // False if it has answered --help, and there is nothing more to do.
    bool parse(Arguments arguments) {
        std::reverse(arguments.begin(), arguments.end());
        try {
            app_.parse(arguments);
        } catch (const CLI::Success& request) {
            app_.exit(request);
            return false;
        } catch (const CLI::ParseError& error) {
            refuse_extras();
            throw InputError(error.what() + help_hint());
        }
        refuse_extras();
        return true;
    }

private:
    std::string help_hint() const { return fmt::format("; see `{} --help`", app_.get_name()); }

    void refuse_extras() {
        Arguments extras = app_.remaining();
        std::erase(extras, "--");
        for (Text extra : extras) {
            if (!extra.starts_with('-')) continue;
            Arguments flags;
            for (const CLI::Option* option : app_.get_options()) {
                for (Text name : option->get_lnames()) flags.push_back("--" + name);
            }
            const std::vector<std::string_view> names(flags.begin(), flags.end());
            const std::string hint = suggestion(extra.substr(0, extra.find('=')), names);
            throw InputError("unknown flag {}{}", extra, hint.empty() ? help_hint() : hint);
        }
        if (!extras.empty()) throw InputError("one argument too many: {}{}", extras[0], help_hint());
    }

    CLI::App app_;
};

int render(const Arguments& arguments) {
    RenderCommand command;
    JobSpec& job = command.job;
    Flags flags("buddhabrot render",
                "Renders to files, with no display. Stops at the first of --time, --samples and --noise that it\n"
                "reaches, or with none of them at 2% noise or 60 s.");
    flags.source(command.source);
    flags.outputs(job);
    flags.reporting(command.reporting);
    flags.budget(job.stop, "Stop");
    flags.size(command.size, "The image's size in pixels");
    flags.settings(command.settings);
    flags.seed(job.seed, "a fresh one");
    flags.threads();
    flags.device(job.device);
    flags.independent(command.independent);
    flags.text("--checkpoint", "FILE", "Save to this .ckpt at intervals and at the end; continue it if it exists",
               job.checkpoint);
    flags.positive("--checkpoint-interval", "SECONDS", "Time between saves (default: 120, or more for a large image)",
                   job.save_interval);
    flags.count("--parts", "Render a .tif in at least so many parts (default: as memory requires)", job.least_parts,
                kMostParts);
    flags.value("--sampler", "fast|reference", "The reference sampler is plain and slow, for checks", [&](Text text) {
        job.sampler = static_cast<SamplerKind>(one_of("--sampler", text, {"fast", "reference"}));
    });
    return flags.parse(arguments) ? run_render(command) : 0;
}

int merge(const Arguments& arguments) {
    RenderCommand command;
    Flags flags("buddhabrot merge", "Combines checkpoints of one subject, with the look of the first.");
    flags.app().add_option("CHECKPOINT", command.checkpoints, "Made with different seeds")->type_name("")->required();
    flags.outputs(command.job);
    flags.reporting(command.reporting);
    flags.app().get_option("--output")->required();
    flags.settings(command.settings);
    flags.threads();
    return flags.parse(arguments) ? run_merge(command) : 0;
}

void print_list(const auto& entries) {
    std::size_t width = 0;
    for (const auto& entry : entries) width = std::max(width, entry.name.size());
    for (const auto& entry : entries) fmt::print("{:{}}  {}\n", entry.name, width, entry.description);
}

int animate(const Arguments& arguments) {
    AnimateCommand command;
    Flags flags("buddhabrot animate", "Renders an animation. Run it again to go on where it stopped.");
    flags.text("ANIMATION", "", "An animation file, or the name of a built-in one", command.source)->required();
    flags
        .text("-o,--output", "FILE",
              "A .mp4, .webm or .gif, pictures such as frames/%04d.png, or a .toml for the keyframes",
              command.job.output)
        ->required();
    flags.app().add_flag("--dive", command.dive, "Take a SOURCE for ANIMATION, and dive to it from the whole figure");
    flags.text("--frames", "A:B", "Only the frames from A up to, but without, B", command.frames);
    flags.size(command.size, "A frame's size in pixels");
    flags.positive("--fps", "RATE", "Frames a second", command.fps, kMostFps);
    flags.bit_depth(command.job.bits, "Bits for each channel of a frame; 16 gives a 10-bit video");
    flags.budget(command.stop, "End each frame");
    flags.settings(command.settings);
    flags.seed(command.job.seed, "1");
    flags.threads();
    flags.device(command.job.device);
    flags.independent(command.independent);
    flags.reporting(command.reporting);
    flags.app().add_flag("--list")->description("List the built-in animations");
    // It stands alone, without the arguments that an animation requires.
    if (std::ranges::count(arguments, "--list") == 0) return flags.parse(arguments) ? run_animate(command) : 0;
    print_list(shipped_animations());
    return 0;
}

int sights(const Arguments& arguments) {
    SightsCommand command;
    Flags flags("buddhabrot sights", "Lists the small Buddhabrots in or near a view, best first.");
    flags.source(command.source);
    flags.settings(command.settings);
    flags.size(command.size, "The image's size in pixels");
    flags.text("-o,--output", "FILE", "Write the best one's scene to this .toml", command.output);
    flags.app().add_flag("--json", command.json, "Print them as a JSON array, each with its scene");
    return flags.parse(arguments) ? run_sights(command) : 0;
}

int list_presets(const Arguments& arguments) {
    std::string name;
    Flags flags("buddhabrot presets", "Lists the presets.");
    flags.text("NAME", "", "Print this preset as a scene file", name);
    if (!flags.parse(arguments)) return 0;
    name.empty() ? print_list(presets()) : fmt::print("{}", preset_named(name).text);
    return 0;
}

int list_settings(const Arguments& arguments) {
    Flags flags("buddhabrot settings", "Lists the keys of scene files and --set, with their defaults.");
    if (!flags.parse(arguments)) return 0;
    const Scene plain{{}, default_look({})};
    for (const Slot& slot : slots(1)) {
        const Setting& setting = *slot.setting;
        fmt::print("{} = {}\n    {}\n    Takes {}.\n", setting.key, value_text(setting, slot.get(plain)), setting.help,
                   allowed_values(setting));
    }
    return 0;
}

int list_gpus(const Arguments& arguments) {
    Flags flags("buddhabrot gpus", "Lists the GPUs that --gpu chooses from, best first.");
    bool checks = false;
    double seconds = 5;
    flags.app().add_flag("--check", checks, "Check the GPU's pictures against the CPU's, and time both");
    flags.gpu();
    flags.positive("--time", "SECONDS", "For each scene and device of the check (default: 5)", seconds);
    if (!flags.parse(arguments)) return 0;
    if (checks) return run_gpu_check(seconds);
    int number = 0;
    for (const std::string& name : Gpu::list()) fmt::print("{}  {}\n", ++number, printable(name));
    return 0;
}

struct Command {
    std::string_view name;
    std::string_view summary;
    int (*run)(const Arguments&);
};

constexpr std::array kCommands{
    Command{"render", "Render to files, with no display", render},
    Command{"merge", "Combine checkpoints", merge},
    Command{"animate", "Render an animation", animate},
    Command{"sights", "Find what is worth seeing near a view", sights},
    Command{"presets", "List the presets", list_presets},
    Command{"settings", "List the keys of scene files and --set", list_settings},
    Command{"gpus", "List the GPUs, or check one", list_gpus},
};

int view(const Arguments& arguments) {
    ViewerOptions options;
    Flags flags("buddhabrot", "Explores the Buddhabrot in a window.");
    flags.app().set_version_flag("--version", "buddhabrot " BUDDHABROT_VERSION, "Show the version");
    flags.source(options.source);
    flags.size(options.size, "The window's size");
    flags.settings(options.settings);
    flags.text("--screenshot-dir", "DIR", "Where the key S saves (default: your pictures folder)",
               options.screenshot_folder);
    flags.threads();
    flags.device(options.device);
    std::string footer = "Commands, each with its own --help:";
    for (const Command& command : kCommands)
        footer += fmt::format("\n  buddhabrot {:18} {}", command.name, command.summary);
    flags.app().footer(footer);
    if (!flags.parse(arguments)) return 0;
#ifdef BUDDHABROT_HAS_VIEWER
    return run_viewer(options);
#else
    throw InputError("this build has no viewer; `buddhabrot render -o picture.png` draws to a file");
#endif
}

// A first word that is no preset and no file may be a misspelt command.
void refuse_near_command(Text word) {
    std::error_code ignored;
    if (word.starts_with('-') || find_preset(word) != nullptr || std::filesystem::exists(word, ignored)) return;
    std::vector<std::string_view> names;
    names.reserve(kCommands.size());
    for (const Command& command : kCommands) names.push_back(command.name);
    const std::string hint = suggestion(word, names);
    if (!hint.empty()) throw InputError("there is no command, preset or file {}{}", word, hint);
}

// A user who clicked an icon sees no standard error, so a failure is shown in a message box too.
int view_or_show_failure(const Arguments& arguments) {
    leave_own_console();
    try {
        if (!arguments.empty()) refuse_near_command(arguments[0]);
        return view(arguments);
    } catch (const std::exception& error) {
        show_failure_if_unread(error.what());
        throw;
    }
}

}  // namespace

int run_command(Arguments arguments) {
    if (arguments.empty()) return view_or_show_failure(arguments);
    if (arguments[0] == "help") {
        arguments.erase(arguments.begin());
        arguments.emplace_back("--help");
    }
    for (const Command& command : kCommands) {
        if (arguments[0] == command.name) return command.run({arguments.begin() + 1, arguments.end()});
    }
    return view_or_show_failure(arguments);
}

}  // namespace buddhabrot
