// How `render` and `merge` write their outputs and report them, and how every command prints a message.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "base/system/file_claim.hpp"
#include "io/recovery.hpp"
#include "render/device.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// "buddhabrot: MESSAGE" on standard error.
void complain(std::string_view message);
// However many frames meet it.
void warn_once(const std::string& warning);

struct Delivery {
    std::vector<std::filesystem::path> outputs;
    int bit_depth = 8;
    int dpi = 0;
    bool denoised = false;  // densities too, and not only pictures
    bool json = false;
    bool quiet = false;
};

// Keeps other jobs from the checkpoints that this one will write, which would replace each other's work.
class CheckpointClaims {
public:
    // Throws an InputError if another job has one of the checkpoints among `outputs`.
    void add(const std::vector<std::filesystem::path>& outputs);

private:
    std::map<std::filesystem::path, FileClaim> claims_;
};

// What this process added to a rendering.
struct Work {
    double seconds = 0;
    std::uint64_t samples = 0;
    std::optional<std::uint64_t> seed;
    GpuReport gpu{};
    RecoveryCheckpoint* recovery = nullptr;  // that it has kept on the way
    int parts = 1;
};

// The warnings, and the summary or the JSON object. The density may be of a smaller size than the scene.
void report_delivery(const Rendering& rendering, const Work& work, const Delivery& delivery,
                     const std::vector<std::string>& written, const Levels& levels);

// Writes every output that can be written, and reports. False if any could not be. It may denoise `rendering`.
bool deliver(Rendering& rendering, const Work& work, const Delivery& delivery);

}  // namespace buddhabrot
