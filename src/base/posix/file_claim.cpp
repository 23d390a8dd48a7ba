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

// Another user's file may open only for reading.
int open_existing(const std::filesystem::path& path) {
    const int descriptor = open(path.c_str(), O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    return descriptor < 0 && errno == EACCES ? open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC) : descriptor;
}

}  // namespace

FileClaim::FileClaim(const std::filesystem::path& file) : path_(lock_path(file)) {
    // A holder that leaves removes the file, so one that was opened just before is no longer the lock.
    constexpr int kMostTries = 100;
    bool is_new = false;
    for (int tries = 0; tries < kMostTries; ++tries) {
        descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        is_new = descriptor_ >= 0;
        // On NFS an exclusive lock needs the file open for writing, so every user may do that, whatever the umask.
        if (is_new) fchmod(descriptor_, 0666);
        if (!is_new && errno == EEXIST) {
            descriptor_ = open_existing(path_);
            if (descriptor_ < 0 && errno == ENOENT) continue;
        }
        if (descriptor_ < 0) break;
        // Where that is not allowed, a shared lock still tells whether the file has a holder.
        const bool is_exclusive = flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
        if (!is_exclusive && (errno != EBADF || flock(descriptor_, LOCK_SH | LOCK_NB) != 0)) break;
        // It would not keep out a third user, so the abandoned file is replaced by one of our own, if it can be.
        if (still_names(path_, descriptor_) && (is_exclusive || unlink(path_.c_str()) != 0)) {
            state_ = State::kHeld;
            return;
        }
        close(descriptor_);
        descriptor_ = -1;
    }
    const int cause = errno;
    if (cause == EWOULDBLOCK) state_ = State::kTaken;
    if (state_ == State::kUnsupported && is_new) unlink(path_.c_str());
    cause_ = std::generic_category().message(cause);
}

FileClaim::~FileClaim() {
    if (state_ == State::kHeld) unlink(path_.c_str());
    if (descriptor_ >= 0) close(descriptor_);
}

}  // namespace buddhabrot
