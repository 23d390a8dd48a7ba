#pragma once

#include <array>
#include <string>
#include <string_view>

#include "gpu/gpu.hpp"

namespace buddhabrot {

enum class Device { kCpu, kGpu, kBoth };
inline constexpr std::array<std::string_view, 3> kDeviceNames{"cpu", "gpu", "both"};

// The GPU's part in a render.
struct GpuReport {
    std::string name;     // empty if it has had none
    std::string absence;  // why it has none now, although it was asked for
    Precision precision = Precision::kDouble;
    std::uint64_t samples = 0;
    GpuStatistics statistics;
};

// For a GPU that is_software_renderer().
std::string warning_of_software(const std::string& name);

}  // namespace buddhabrot
