#include "base/system/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/files.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

AtomicFile::AtomicFile(const fs::path& target) : name_(target.string()), target_(behind_links(target)) {
    struct stat old {};
    const bool exists = stat(target_.c_str(), &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        errno = S_ISDIR(old.st_mode) ? EISDIR : ENOTSUP;
        fail();
    }
    if (exists ? access(target_.c_str(), W_OK) != 0 : errno != ENOENT) fail();
#ifdef O_TMPFILE
    // A file with no name leaves nothing behind when the process is killed. Naming it later takes /proc.
    if (access("/proc/self/fd", X_OK) == 0) {
        descriptor_ = open(folder_of(target_).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    }
#endif
    if (descriptor_ < 0) {
        temporary_ = temporary_beside(target_);
        descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    }
    if (descriptor_ < 0) fail();
    if (exists) fchmod(descriptor_, old.st_mode & 0777);
}

AtomicFile::~AtomicFile() {
    close(descriptor_);
    if (!temporary_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(position_));
        if (written < 0 && errno == EINTR) continue;
        if (written < 0) fail();
        position_ += written;
        bytes.remove_prefix(written);
    }
}

void AtomicFile::read(std::span<char> bytes) {
    while (!bytes.empty()) {
        const ssize_t count = pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(position_));
        if (count == 0) errno = EIO;
        if (count < 0 && errno == EINTR) continue;
        if (count <= 0) fail();
        position_ += count;
        bytes = bytes.subspan(count);
    }
}

void AtomicFile::commit() {
    if (fsync(descriptor_) != 0) fail();
    if (temporary_.empty()) {
        temporary_ = temporary_beside(target_);
        const std::string unnamed = fmt::format("/proc/self/fd/{}", descriptor_);
        if (linkat(AT_FDCWD, unnamed.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0) fail();
    }
    if (rename(temporary_.c_str(), target_.c_str()) != 0) fail();
    temporary_.clear();
    // Makes the new name last too. Not every file system can, and the file is whole either way.
    if (const int folder = open(folder_of(target_).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC); folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

void AtomicFile::fail() const {
    const int cause = errno;
    throw std::system_error(cause, std::generic_category(), fmt::format("cannot write {}", name_));
}

}  // namespace buddhabrot
