#include "base/system/file_claim.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace buddhabrot {
namespace {

bool still_names(const std::filesystem::path& path, int descriptor) {
    struct stat named {};
    struct stat opened {};
    return stat(path.c_str(), &named) == 0 && fstat(descriptor, &opened) == 0 && named.st_ino == opened.st_ino;
}

}  // namespace

FileClaim::FileClaim(const std::filesystem::path& file) : path_(lock_path(file)) {
    // A holder that leaves removes the file, so one that was opened just before is no longer the lock.
    constexpr int kMostTries = 100;
    for (int tries = 0; tries < kMostTries; ++tries) {
        descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
        // It may be another user's.
        if (descriptor_ < 0 && errno == EACCES) descriptor_ = open(path_.c_str(), O_RDONLY | O_CLOEXEC);
        if (descriptor_ < 0 || flock(descriptor_, LOCK_EX | LOCK_NB) != 0) break;
        if (still_names(path_, descriptor_)) {
            state_ = State::kHeld;
            return;
        }
        close(descriptor_);
        descriptor_ = -1;
    }
    if (errno == EWOULDBLOCK) state_ = State::kTaken;
    cause_ = std::generic_category().message(errno);
}

FileClaim::~FileClaim() {
    if (descriptor_ < 0) return;
    if (state_ != State::kTaken) unlink(path_.c_str());
    close(descriptor_);
}

}  // namespace buddhabrot
