#include "animation/frame_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/png.hpp"
#include "io/video.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr int kMostDigits = 12;

// FNV-1a, which unlike std::hash is the same in every build.
std::uint64_t fingerprint(std::string_view text) {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001b3;
    return hash;
}

}  // namespace

FrameFiles::FrameFiles(const std::filesystem::path& output) {
    if (is_video(output)) {
        folder_ = output.string() + ".frames";
        return;
    }
    folder_ = output.has_parent_path() ? output.parent_path() : ".";
    const std::string name = output.filename().string();
    const std::size_t percent = name.rfind('%');
    const std::size_t letter =
        percent == std::string::npos ? percent : name.find_first_not_of("0123456789", percent + 1);
    const bool is_pattern = letter != std::string::npos && name[letter] == 'd';
    const double digits = is_pattern ? parse_number(name.substr(percent + 1, letter - percent - 1)).value_or(1) : 0;
    if (!is_pattern || digits > kMostDigits || extension_of(output) != ".png") {
        throw InputError(
            fmt::format("{}: a video goes to .mp4, .webm or .gif, or to numbered pictures such as frames/%04d.png",
                        printable(output.string())));
    }
    digits_ = std::max(1, static_cast<int>(digits));
    prefix_ = name.substr(0, percent);
    suffix_ = name.substr(letter + 1);
}

std::filesystem::path FrameFiles::path(int frame) const {
    return folder_ / fmt::format("{}{:0{}}{}", prefix_, frame, digits_, suffix_);
}

bool FrameFiles::holds(int frame, const std::string& text) const {
    try {
        return png_scene_text(path(frame)) == text;
    } catch (const InputError&) {
        return false;
    }
}

std::string frame_text(const Moment& moment, const FrameBudget& budget, int bit_depth) {
    std::string recipe =
        fmt::format("{} {:.12g} {}", budget.seconds.value_or(0), budget.noise.value_or(0), budget.samples.value_or(0));
    if (bit_depth != 8) recipe += fmt::format(" {} bits", bit_depth);
    if (moment.next)
        recipe += fmt::format(" {} {}{}", moment.fade, scene_to_text(moment.scene), scene_to_text(*moment.next));
    // Frames on the disk are recognised by these very words.
    return fmt::format("{}\n# A frame of a film: {:016x}\n", scene_to_text(moment.dominant()), fingerprint(recipe));
}

}  // namespace buddhabrot
