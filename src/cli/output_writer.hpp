#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/delivery.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// Writes the outputs of a delivery, and sees to it that new samples outlive a failure to do so.
class OutputWriter {
public:
    // The arguments must outlive it. `rendering` may end up denoised, once its samples are on the disk.
    OutputWriter(Rendering& rendering, const Delivery& delivery, bool has_new_samples)
        : rendering_(rendering), delivery_(delivery), has_new_samples_(has_new_samples) {}

    // One output's failure does not stop the others. Returns whether all were written, and else has said what became of
    // the work. `recovery` may be null.
    bool write(RecoveryCheckpoint* recovery);
    const std::vector<std::string>& written() const { return written_; }
    // Those of the pictures, or if there are none, of the density.
    Levels levels() const;

private:
    bool is_written(const std::filesystem::path& output) const;
    std::vector<std::filesystem::path> missing() const;
    void write_missing();
    void write_as(const std::filesystem::path& output, const std::filesystem::path& path);
    const Rendering& denoised();
    void rescue_samples(RecoveryCheckpoint* recovery);
    void tell_how_to_finish(const std::filesystem::path& checkpoint) const;
    void rescue_outputs();

    Rendering& rendering_;
    const Delivery& delivery_;
    bool has_new_samples_;
    std::filesystem::path checkpoint_;  // one that holds all the samples
    std::vector<std::string> written_;
    std::vector<std::string> failures_;  // of the last try
    std::optional<Rendering> denoised_copy_;
    enum class State { kRaw, kHalfDenoised, kDenoised };
    State state_ = State::kRaw;  // of `rendering_`
};

}  // namespace buddhabrot
