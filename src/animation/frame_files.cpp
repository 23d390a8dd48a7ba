#include "animation/frame_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/png.hpp"
#include "io/video.hpp"
#include "jobs/released_work.hpp"
#include "jobs/store.hpp"

namespace buddhabrot {
namespace {

constexpr int kMostDigits = 12;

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

std::vector<int> FrameFiles::numbers() const {
    std::vector<int> numbers;
    for (const KeptWork& file : kept_in(folder_, prefix_, suffix_)) {
        const std::string name = file.path.filename().string();
        int number = -1;
        std::from_chars(name.data() + prefix_.size(), name.data() + name.size() - suffix_.size(), number);
        if (number >= 0 && path(number).filename() == name) numbers.push_back(number);
    }
    return numbers;
}

std::string FrameFiles::text_of(int frame) const try { return png_scene_text(path(frame)); } catch (const InputError&) {
    return "";
}

bool FrameFiles::is_ours(int frame) const {
    const auto has_heading = [](const std::string& text) {
        return text.find(kJobHeading) != std::string::npos || text.find(kReleasedFrameHeading) != std::string::npos;
    };
    // The text comes before the pixels, so a frame that is cut short still has it. An optimiser may have packed it.
    std::string start(std::size_t{1} << 16, '\0');
    start.resize(open_file(path(frame)).read(start.data(), std::ssize(start)).gcount());
    return start.empty() || has_heading(start) || has_heading(text_of(frame));
}

bool FrameFiles::holds(int frame, const JobSpec& job) const {
    const std::string text = text_of(frame);
    const std::optional<JobSpec> stored = parse_job(text);
    return stored ? makes_same_pixels(*stored, job) : text == released_frame_text(job);
}

bool FrameFiles::holds_released(int frame, const JobSpec& job) const {
    return text_of(frame) == released_frame_text(job);
}

}  // namespace buddhabrot
