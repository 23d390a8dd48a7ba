#include "base/system/storage.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <string>
#include <system_error>

#include "base/files.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

namespace {

// The XDG rules ignore a relative path.
fs::path folder_in_environment(const char* variable, const fs::path& under_home, const fs::path& name) {
    const char* value = std::getenv(variable);
    if (value != nullptr && fs::path(value).is_absolute()) return value / name;
    return home_folder().empty() ? fs::path() : home_folder() / under_home / name;
}

bool is_folder(const fs::path& path) {
    std::error_code ignored;
    return fs::is_directory(path, ignored);
}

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

fs::path home_folder() {
    const char* home = std::getenv("HOME");
    return home != nullptr && fs::path(home).is_absolute() ? home : "";
}

fs::path state_folder() {
    return folder_in_environment("XDG_STATE_HOME", ".local/state", "buddhabrot");
}

fs::path data_folder() {
    return folder_in_environment("XDG_DATA_HOME", ".local/share", "buddhabrot");
}

fs::path pictures_folder() {
    const fs::path home = home_folder();
    if (!is_folder(home)) return fs::current_path();
    fs::path pictures = home / "Pictures";
    std::ifstream settings(folder_in_environment("XDG_CONFIG_HOME", ".config", "user-dirs.dirs"));
    for (std::string line; std::getline(settings, line);) {
        constexpr std::string_view kStart = "XDG_PICTURES_DIR=\"";
        if (!line.starts_with(kStart)) continue;
        const std::string value = line.substr(kStart.size(), line.rfind('"') - kStart.size());
        pictures = value.starts_with("$HOME/") ? home / value.substr(6) : fs::path(value);
    }
    return is_folder(pictures) ? pictures : home;
}

std::vector<fs::path> temporary_folders() {
    std::vector<fs::path> folders{"/var/tmp", "/tmp"};
    if (const char* chosen = std::getenv("TMPDIR")) folders.emplace(folders.begin(), chosen);
    return folders;
}

std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    const std::unique_ptr<DIR, int (*)(DIR*)> list(opendir(folder.c_str()), closedir);
    while (const dirent* entry = list ? readdir(list.get()) : nullptr) {
        if (const std::string_view name = entry->d_name; name != "." && name != "..") names.emplace_back(name);
    }
    return names;
}

void make_private_folder(const fs::path& folder) {
    if (is_folder(folder)) return;
    if (folder.has_relative_path() && folder.has_parent_path()) make_private_folder(folder.parent_path());
    if (mkdir(folder.c_str(), S_IRWXU) == 0) return;
    const std::error_code cause(errno, std::generic_category());
    if (!is_folder(folder)) throw std::system_error(cause, "cannot make the folder " + folder.string());
}

fs::path system_path(const fs::path& path) {
    return path;
}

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
