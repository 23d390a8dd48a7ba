#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/report.hpp"

namespace buddhabrot {

struct AnimateOptions {
    std::string source;  // a file, or a built-in animation
    bool dive = false;   // to `source`, which is then a scene
    std::string output;
    std::string frames;  // "A:B"; empty for all
    std::string size;    // "WxH"; empty for the file's
    std::optional<double> fps;
    StopRule stop;  // of each frame. Any limit replaces the file's whole budget.
    std::optional<std::uint64_t> seed;
    int bit_depth = 8;
    Device device = Device::kCpu;
    bool independent = false;           // of the other tasks of a launcher
    std::vector<std::string> settings;  // "key=value", for every keyframe
    Reporting reporting;
};

// Returns the exit status.
int run_animate(AnimateOptions options);

}  // namespace buddhabrot
