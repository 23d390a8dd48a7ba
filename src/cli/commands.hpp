// The commands that do more than print a list, each with the values of its flags. Each returns the exit status.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "animation/animation_export.hpp"
#include "cli/terminal.hpp"
#include "io/rendering.hpp"

namespace buddhabrot {

// Runs the command that the arguments after the program's name ask for. Throws InputError for bad usage.
int run_command(std::vector<std::string> arguments);

// Of `render` and `merge`.
struct RenderCommand {
    std::string source;
    std::vector<std::string> checkpoints;  // to merge, in place of a source
    std::vector<std::string> settings;
    std::optional<Size> size;
    bool independent = false;  // of the other tasks of a launcher
    JobSpec job;               // but for its scene
    Reporting reporting;
};

int run_render(RenderCommand command);
int run_merge(RenderCommand command);

struct AnimateCommand {
    std::string source;  // a file, or a built-in animation
    bool dive = false;   // to `source`, which is then a scene
    std::string frames;  // "A:B"; empty for all
    std::optional<Size> size;
    std::optional<double> fps;
    StopRule stop;                      // of each frame. Any limit replaces the file's whole budget.
    bool independent = false;           // of the other tasks of a launcher
    std::vector<std::string> settings;  // "key=value", for every keyframe
    AnimationJob job;                   // but for its animation and its frames
    Reporting reporting;
};

int run_animate(AnimateCommand command);

struct SightsCommand {
    std::string source;
    std::vector<std::string> settings;
    std::optional<Size> size;
    std::string output;  // for the best one's scene
    bool json = false;
};

// With the nearest sight, if there can be one, and a command for it that names one of the files that were `written`.
void tell_if_only_haze(const Rendering& rendering, const std::vector<std::string>& written);

int run_sights(const SightsCommand& command);

// Holds the GPU against the CPU on some presets, for `seconds` each, and times both.
int run_gpu_check(double seconds);

}  // namespace buddhabrot
