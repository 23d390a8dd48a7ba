#include "base/system/file_claim.hpp"

#include "base/system/folders.hpp"
#include "base/windows/win32.hpp"

namespace buddhabrot {

// The lock is that the file is open, and shared with no one.
FileClaim::FileClaim(const std::filesystem::path& file) : path_(system_path(lock_path(file))) {
    descriptor_ = to_int(CreateFileW(path_.c_str(), GENERIC_WRITE, 0, nullptr, OPEN_ALWAYS,
                                     FILE_ATTRIBUTE_HIDDEN | FILE_FLAG_DELETE_ON_CLOSE, nullptr));
    const std::error_code error = last_error();
    state_ = descriptor_ != -1                          ? State::kHeld
             : error.value() == ERROR_SHARING_VIOLATION ? State::kTaken
                                                        : State::kUnsupported;
    cause_ = error.message();
}

FileClaim::~FileClaim() {
    close_handle(descriptor_);
}

}  // namespace buddhabrot
