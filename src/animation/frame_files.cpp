#include "animation/frame_files.hpp"

#include <fmt/core.h>

#include <charconv>

#include "base/system/storage.hpp"
#include "base/text.hpp"
#include "io/images.hpp"
#include "io/video.hpp"
#include "jobs/released_work.hpp"

namespace buddhabrot {
namespace {

constexpr int kMostDigits = 12;
// The text comes before the pixels, so a frame that is cut short still has it. An optimiser may have packed it.
constexpr std::size_t kBytesWithText = 1 << 16;

// Empty unless it is whole, or if its start has the heading that is `unwanted`.
std::string text_of_frame(const std::filesystem::path& path, std::string_view unwanted = {}) try {
    const bool is_wanted = unwanted.empty() || read_start(path, kBytesWithText).find(unwanted) == std::string::npos;
    return is_wanted ? png_scene_text(path) : "";
} catch (const InputError&) {
    return "";
}

}  // namespace

FrameFiles::FrameFiles(const std::filesystem::path& output) {
    if (is_video(output)) {
        folder_ = output.string() + ".frames";
        return;
    }
    folder_ = folder_of(output);
    const std::string name = output.filename().string();
    const std::size_t percent = name.rfind('%');
    const std::size_t letter =
        percent == std::string::npos ? percent : name.find_first_not_of("0123456789", percent + 1);
    const bool is_pattern = letter != std::string::npos && name[letter] == 'd';
    const double digits = is_pattern ? parse_number(name.substr(percent + 1, letter - percent - 1)).value_or(1) : 0;
    if (!is_pattern || digits > kMostDigits || extension_of(output) != ".png") {
        throw InputError("{}: a video goes to .mp4, .webm or .gif, or to numbered pictures such as frames/%04d.png",
                         printable(output.string()));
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
    for (const std::string& name : names_in(folder_)) {
        if (name.size() <= prefix_.size() + suffix_.size()) continue;
        int number = -1;
        std::from_chars(name.data() + prefix_.size(), name.data() + name.size() - suffix_.size(), number);
        if (number >= 0 && path(number).filename() == name) numbers.push_back(number);
    }
    return numbers;
}

bool FrameFiles::is_ours(int frame) const {
    const auto has_heading = [](const std::string& text) {
        return text.find(kJobHeading) != std::string::npos || text.find(kReleasedFrameHeading) != std::string::npos;
    };
    const std::string start = read_start(path(frame), kBytesWithText);
    return start.empty() || has_heading(start) || has_heading(text_of_frame(path(frame)));
}

bool FrameFiles::holds(int frame, const JobSpec& job) const {
    const std::string text = text_of_frame(path(frame));
    const std::optional<JobSpec> stored = parse_job(text);
    return stored ? makes_same_pixels(*stored, job) : text == released_frame_text(job);
}

std::map<int, std::string> FrameFiles::texts_without_job() const {
    std::map<int, std::string> texts;
    for (const int frame : numbers()) {
        if (std::string text = text_of_frame(path(frame), kJobHeading); !text.empty()) texts[frame] = std::move(text);
    }
    return texts;
}

}  // namespace buddhabrot
