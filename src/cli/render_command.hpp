#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/delivery.hpp"
#include "render/render.hpp"

namespace buddhabrot {

struct RenderCommand {
    std::string source;
    std::vector<std::string> settings;
    std::optional<Size> size;
    StopRule stop;
    std::optional<std::uint64_t> seed;
    SamplerKind sampler = SamplerKind::kFast;
    Device device = Device::kCpu;
    std::filesystem::path checkpoint;
    std::optional<double> checkpoint_interval;
    int parts = 1;             // at least
    bool independent = false;  // of the other tasks of a launcher
    Delivery delivery;
};

// Returns the exit status.
int run_render(RenderCommand command);

}  // namespace buddhabrot
