#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/rendering.hpp"

namespace buddhabrot {

struct SightsCommand {
    std::string source;
    std::vector<std::string> settings;
    std::optional<Size> size;
    std::string output;  // for the best one's scene
    bool json = false;
};

// With the nearest sight, if there can be one, and a command for it that names one of the files that were `written`.
void tell_if_only_haze(const Rendering& rendering, const std::vector<std::string>& written);

// Returns the exit status.
int run_sights(const SightsCommand& command);

}  // namespace buddhabrot
