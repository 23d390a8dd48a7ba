// The numbered pictures that an animation's frames are kept in.
#pragma once

#include <map>

#include "base/files.hpp"
#include "jobs/job_spec.hpp"

namespace buddhabrot {

class FrameFiles {
public:
    // For a video, they are in a folder beside it. Throws an InputError if `output` is neither that nor a pattern.
    explicit FrameFiles(const std::filesystem::path& output);

    const std::filesystem::path& folder() const { return folder_; }
    std::filesystem::path path(int frame) const;
    std::string read(int frame) const { return read_file(path(frame), INT32_MAX); }
    // Of the files that there are.
    std::vector<int> numbers() const;
    // Whether the file is a frame that this program has made, even a damaged one.
    bool is_ours(int frame) const;
    // Whether it is whole and of this job.
    bool holds(int frame, const JobSpec& job) const;
    // By number, of the whole frames that an earlier release may have made. Of today's, it reads only the start.
    std::map<int, std::string> texts_without_job() const;

private:
    std::filesystem::path folder_;
    std::string prefix_;
    int digits_ = 6;
    std::string suffix_ = ".png";
};

}  // namespace buddhabrot
