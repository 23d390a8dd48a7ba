#pragma once

#include <string>
#include <vector>

#include "cli/delivery.hpp"

namespace buddhabrot {

struct MergeCommand {
    std::vector<std::string> checkpoints;
    std::vector<std::string> settings;
    Delivery delivery;
};

// Returns the exit status.
int run_merge(const MergeCommand& command);

}  // namespace buddhabrot
