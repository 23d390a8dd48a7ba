#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "render/render.hpp"

namespace buddhabrot {

struct AnimateOptions {
    std::string source;  // a file, or a built-in animation
    bool dive = false;   // to `source`, which is then a scene
    std::string output;
    std::string frames;  // "A:B"; empty for all
    std::string size;    // "WxH"; empty for the file's
    std::optional<double> fps;
    // Of each frame. Any of these replaces the file's whole budget.
    std::optional<double> seconds;
    std::optional<double> noise_percent;
    std::optional<std::uint64_t> samples;
    std::optional<std::uint64_t> seed;
    int bit_depth = 8;
    Device device = Device::kCpu;
    bool independent = false;           // of the other tasks of a launcher
    std::vector<std::string> settings;  // "key=value", for every keyframe
    bool json = false;
    bool quiet = false;
};

// Returns the exit status.
int run_animate(AnimateOptions options);

}  // namespace buddhabrot
