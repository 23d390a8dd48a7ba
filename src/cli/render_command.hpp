// The commands that make an image: `render` and `merge`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/report.hpp"

namespace buddhabrot {

struct RenderCommand {
    std::string source;
    std::vector<std::string> checkpoints;  // to merge, in place of a source
    std::vector<std::string> settings;
    std::optional<Size> size;
    bool independent = false;  // of the other tasks of a launcher
    JobSpec job;               // but for its scene
    Reporting reporting;
};

// These return the exit status.
int run_render(RenderCommand command);
int run_merge(RenderCommand command);

}  // namespace buddhabrot
