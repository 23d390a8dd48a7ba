#pragma once

#include <filesystem>
#include <string>

namespace buddhabrot {

// One process's claim to a file that it replaces from time to time. It is a lock on a hidden file beside it, which the
// system releases however the process ends.
class FileClaim {
public:
    enum class State { kHeld, kTaken, kUnsupported };

    explicit FileClaim(const std::filesystem::path& file);
    ~FileClaim();
    FileClaim(const FileClaim&) = delete;
    FileClaim& operator=(const FileClaim&) = delete;

    State state() const { return state_; }
    // Of kUnsupported.
    const std::string& cause() const { return cause_; }
    // The same for all names of one file.
    static std::filesystem::path lock_path(const std::filesystem::path& file);

private:
    std::filesystem::path path_;
    int descriptor_ = -1;
    State state_ = State::kUnsupported;
    std::string cause_;
};

}  // namespace buddhabrot
