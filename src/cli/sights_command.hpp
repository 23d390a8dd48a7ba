#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scene/subject.hpp"

namespace buddhabrot {

struct SightsCommand {
    std::string source;
    std::vector<std::string> settings;
    std::optional<Size> size;
    std::string output;  // for the best one's scene
    bool json = false;
};

// Returns the exit status.
int run_sights(const SightsCommand& command);

}  // namespace buddhabrot
