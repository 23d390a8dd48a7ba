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
    int threads = 0;
    SamplerKind sampler = SamplerKind::kFast;
    std::filesystem::path checkpoint;
    double checkpoint_interval = 300;
    Delivery delivery;
};

// Returns the exit status.
int run_render(const RenderCommand& command);

}  // namespace buddhabrot
