#include "viewer/saving/unfinished_exports.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iomanip>
#include <sstream>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/folders.hpp"
#include "io/formats.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

namespace fs = std::filesystem;

// A note is a scene file after this line: # export "PATH" BITS DEVICE SECONDS SAMPLES NOISE DPI. A limit of 0 is none.
std::string note_text(const ImageExport& image) {
    std::ostringstream path;
    path << std::quoted(fs::absolute(image.path).string());
    const StopRule& stop = image.stop;
    return fmt::format("# export {} {} {} {} {} {} {}\n{}", path.str(), image.bits,
                       kDeviceNames[static_cast<std::size_t>(image.device)], stop.seconds.value_or(0),
                       stop.samples.value_or(0), stop.noise.value_or(0), image.dpi, scene_to_text(image.scene));
}

std::optional<ImageExport> read_note(const fs::path& note) try {
    constexpr std::size_t kMostBytes = 1 << 20;
    std::istringstream text(read_file(note, kMostBytes));
    ImageExport image;
    std::string word;
    std::string path;
    std::string device;
    double seconds = 0;
    std::uint64_t samples = 0;
    double noise = 0;
    text >> word >> word >> std::quoted(path) >> image.bits >> device >> seconds >> samples >> noise;
    if (text.peek() == ' ') text >> image.dpi;  // older notes have none
    const auto named = std::ranges::find(kDeviceNames, device);
    if (!text || named == kDeviceNames.end() || find_format(path) == nullptr) return std::nullopt;
    image.scene = scene_from_stored_text(text.str().substr(text.tellg()), note.string());
    image.path = path;
    image.device = static_cast<Device>(named - kDeviceNames.begin());
    if (seconds > 0) image.stop.seconds = seconds;
    if (samples > 0) image.stop.samples = samples;
    if (noise > 0) image.stop.noise = noise;
    return image;
} catch (const InputError&) {
    return std::nullopt;
}

fs::path note_path(const ImageExport& image) {
    return state_folder() / checkpoint_of(image).name().replace_extension(".toml");
}

}  // namespace

RecoveryCheckpoint checkpoint_of(const ImageExport& image) {
    return {image.path, image.scene.subject, "export"};
}

std::optional<PartedImage> in_parts(const ImageExport& image) {
    PartedImage parted{image.scene, image.path, image.stop, image.bits, image.dpi, image.pace};
    parted.options.device = image.device;
    const bool was_begun = fs::exists(parted.folder());
    if (!is_tiff(image.path) || !(was_begun || needs_parts(image.scene.subject, parted.options))) return std::nullopt;
    return parted;
}

ExportNote::ExportNote(const ImageExport& image) {
    if (state_folder().empty()) return;
    try {
        make_private_folder(state_folder());
        const fs::path path = note_path(image);
        if (claim_.emplace(path).state() == FileClaim::State::kTaken) return;
        write_file(path, note_text(image));
        path_ = path;
    } catch (const std::system_error&) {
        return;  // repeating the export still finds its checkpoint
    }
}

void ExportNote::remove() {
    if (std::error_code ignored; !path_.empty()) fs::remove(path_, ignored);
}

std::vector<ImageExport> unfinished_exports() {
    std::vector<ImageExport> exports;
    std::error_code missing;
    for (const fs::path& path : fs::directory_iterator(state_folder(), missing)) {
        if (!path.filename().string().starts_with("unfinished-") || extension_of(path) != ".toml") continue;
        if (FileClaim(path).state() == FileClaim::State::kTaken) continue;
        if (std::optional<ImageExport> image = read_note(path)) exports.push_back(std::move(*image));
    }
    return exports;
}

void discard_export(const ImageExport& image) {
    checkpoint_of(image).discard();
    std::error_code ignored;
    if (const auto parted = in_parts(image); parted && FileClaim(parted->folder()).state() != FileClaim::State::kTaken)
        fs::remove_all(parted->folder(), ignored);
    ExportNote(image).remove();
}

}  // namespace buddhabrot
