#include "cli/output_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/files.hpp"
#include "io/output.hpp"
#include "tone/denoise.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

bool OutputWriter::is_written(const fs::path& output) const {
    return std::ranges::count(written_, output.string()) > 0;
}

// Everything else can be made again from a checkpoint, so it gets the disk and the time first. The denoised outputs
// come last, since they may use up the raw density.
std::vector<fs::path> OutputWriter::missing() const {
    std::vector<fs::path> outputs;
    for (const fs::path& output : delivery_.outputs) {
        if (!is_written(output) && std::ranges::count(outputs, output) == 0) outputs.push_back(output);
    }
    std::ranges::stable_sort(outputs, {}, [this](const fs::path& output) {
        const Format& format = format_of(output);
        return std::pair(format.content != Content::kCheckpoint, format.is_denoised(delivery_.denoised));
    });
    return outputs;
}

// A copy fits where the film was. An export or a merge never had a film, and needs no copy.
const Rendering& OutputWriter::denoised() {
    const double strength = rendering_.scene.look.denoise;
    if (denoised_copy_) return *denoised_copy_;
    if (strength == 0 || state_ == State::kDenoised) return rendering_;
    if (state_ == State::kHalfDenoised) throw std::runtime_error("the picture could not be denoised");
    if (has_new_samples_ && checkpoint_.empty()) {
        Rendering copy = rendering_;
        denoise(copy.estimate, strength);
        return denoised_copy_.emplace(std::move(copy));
    }
    state_ = State::kHalfDenoised;
    denoise(rendering_.estimate, strength);
    state_ = State::kDenoised;
    return rendering_;
}

Levels OutputWriter::levels() const {
    const Rendering& shown = denoised_copy_ ? *denoised_copy_ : rendering_;
    return measure_levels(shown.estimate.density, shown.scene, shown.estimate.error);
}

void OutputWriter::write_as(const fs::path& output, const fs::path& path) {
    write_output(path, format_of(output).is_denoised(delivery_.denoised) ? denoised() : rendering_,
                 {.bits = delivery_.bit_depth, .dpi = delivery_.dpi});
}

void OutputWriter::write_missing() {
    failures_.clear();
    for (const fs::path& output : missing()) {
        try {
            write_as(output, output);
            written_.push_back(output.string());
            if (format_of(output).content == Content::kCheckpoint) checkpoint_ = output;
        } catch (const std::bad_alloc&) {
            denoised_copy_.reset();
            failures_.push_back(fmt::format("cannot write {}: out of memory", output.string()));
        } catch (const std::exception& error) {
            failures_.emplace_back(error.what());
        }
    }
}

void OutputWriter::rescue_samples(RecoveryCheckpoint* recovery) {
    const fs::path rescued = buddhabrot::rescue_samples(missing().front(), rendering_);
    checkpoint_ = rescued;
    if (rescued.empty() || recovery == nullptr || recovery->path().empty()) return;
    // It is outdated now, and may have taken the last of a quota.
    recovery->remove();
    write_missing();
    if (std::error_code ignored; missing().empty()) fs::remove(rescued, ignored);
}

void OutputWriter::tell_how_to_finish(const fs::path& checkpoint) const {
    std::string command = "buddhabrot render " + shell_word(checkpoint);
    for (const fs::path& output : missing()) command += " -o " + shell_word(output);
    if (delivery_.bit_depth != Delivery{}.bit_depth) command += fmt::format(" --bit-depth {}", delivery_.bit_depth);
    if (delivery_.dpi > 0) command += fmt::format(" --dpi {}", delivery_.dpi);
    if (delivery_.denoised) command += " --denoised";
    complain(
        fmt::format("the render is saved in {}. Once that is mended, or with other names after -o, finish it with: {}",
                    checkpoint.string(), command));
}

// They are often smaller than a checkpoint.
void OutputWriter::rescue_outputs() {
    complain("there is no room for a checkpoint anywhere");
    for (const fs::path& output : missing()) {
        if (format_of(output).content == Content::kCheckpoint) continue;
        const fs::path path =
            write_anywhere(output, extension_of(output), [&](const fs::path& spare) { write_as(output, spare); });
        if (path.empty()) continue;
        complain(fmt::format("{} was written as {}. Once that is mended, finish with: mv {} {}", output.string(),
                             path.string(), shell_word(path), shell_word(output)));
    }
}

bool OutputWriter::write(RecoveryCheckpoint* recovery) {
    try {
        write_missing();
        if (failures_.empty()) return true;
    } catch (const std::bad_alloc& error) {
        denoised_copy_.reset();
        failures_.emplace_back(message_of(error));
    }
    // If memory is short, OpenMP ends the process over a thread that it cannot start.
    work_alone();
    if (has_new_samples_ && checkpoint_.empty() && !missing().empty()) rescue_samples(recovery);
    if (missing().empty()) return true;
    std::ranges::for_each(failures_, complain);
    if (!has_new_samples_) return false;
    checkpoint_.empty() ? rescue_outputs() : tell_how_to_finish(checkpoint_);
    return false;
}

}  // namespace buddhabrot
