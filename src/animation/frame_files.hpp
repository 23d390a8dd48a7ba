#pragma once

#include <filesystem>
#include <string>

#include "jobs/job_spec.hpp"

namespace buddhabrot {

// The numbered pictures that an animation's frames are kept in.
class FrameFiles {
public:
    // For a video, they are in a folder beside it. Throws an InputError if `output` is neither that nor a pattern.
    explicit FrameFiles(const std::filesystem::path& output);

    const std::filesystem::path& folder() const { return folder_; }
    std::filesystem::path path(int frame) const;
    // Of the files that there are.
    std::vector<int> numbers() const;
    // Whether the file is a frame that this program has made, even a damaged one.
    bool is_ours(int frame) const;
    // Whether it is whole and of this job, and whether moreover an earlier release has made it.
    bool holds(int frame, const JobSpec& job) const;
    bool holds_released(int frame, const JobSpec& job) const;

private:
    // Empty unless it is whole.
    std::string text_of(int frame) const;

    std::filesystem::path folder_;
    std::string prefix_;
    int digits_ = 6;
    std::string suffix_ = ".png";
};

}  // namespace buddhabrot
