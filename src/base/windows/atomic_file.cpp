#include "base/system/atomic_file.hpp"

#include <algorithm>

#include "base/files.hpp"
#include "base/system/folders.hpp"
#include "base/windows/win32.hpp"

namespace buddhabrot {
namespace {

OVERLAPPED overlapped_at(std::uint64_t position) {
    OVERLAPPED place{};
    place.Offset = static_cast<DWORD>(position);
    place.OffsetHigh = static_cast<DWORD>(position >> 32);
    return place;
}

}  // namespace

AtomicFile::AtomicFile(const std::filesystem::path& target) : name_(target.string()), target_(system_path(target)) {
    const DWORD old = GetFileAttributesW(target_.c_str());
    if (old == INVALID_FILE_ATTRIBUTES) {
        if (GetLastError() != ERROR_FILE_NOT_FOUND) fail();
    } else if ((old & (FILE_ATTRIBUTE_DIRECTORY | FILE_ATTRIBUTE_READONLY)) != 0) {
        const bool is_folder = (old & FILE_ATTRIBUTE_DIRECTORY) != 0;
        throw std::system_error(make_error_code(is_folder ? std::errc::is_a_directory : std::errc::permission_denied),
                                "cannot write " + name_);
    }
    temporary_ = system_path(temporary_beside(target));
    descriptor_ = to_int(CreateFileW(temporary_.c_str(), GENERIC_READ | GENERIC_WRITE | DELETE, 0, nullptr, CREATE_NEW,
                                     FILE_ATTRIBUTE_NORMAL, nullptr));
    if (descriptor_ == -1) fail();
    // Until the commit, it goes with its handle, even if the process is killed.
    FILE_DISPOSITION_INFO doomed{TRUE};
    SetFileInformationByHandle(to_handle(descriptor_), FileDispositionInfo, &doomed, sizeof doomed);
}

AtomicFile::~AtomicFile() {
    close_handle(descriptor_);
    if (!temporary_.empty()) DeleteFileW(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
    while (!bytes.empty()) {
        OVERLAPPED place = overlapped_at(position_);
        DWORD written = 0;
        const auto count = static_cast<DWORD>(std::min<std::size_t>(bytes.size(), 1 << 24));
        if (WriteFile(to_handle(descriptor_), bytes.data(), count, &written, &place) == 0) fail();
        position_ += written;
        bytes.remove_prefix(written);
    }
}

void AtomicFile::read(std::span<char> bytes) {
    while (!bytes.empty()) {
        OVERLAPPED place = overlapped_at(position_);
        DWORD count = 0;
        const auto wanted = static_cast<DWORD>(std::min<std::size_t>(bytes.size(), 1 << 24));
        if (ReadFile(to_handle(descriptor_), bytes.data(), wanted, &count, &place) == 0 || count == 0) fail();
        position_ += count;
        bytes = bytes.subspan(count);
    }
}

void AtomicFile::commit() {
    if (FlushFileBuffers(to_handle(descriptor_)) == 0) fail();
    FILE_DISPOSITION_INFO kept{FALSE};
    SetFileInformationByHandle(to_handle(descriptor_), FileDispositionInfo, &kept, sizeof kept);
    close_handle(descriptor_);
    // A virus scanner or an indexer may have either file open for a moment.
    constexpr int kMostTries = 40;
    for (int tries = 1;
         MoveFileExW(temporary_.c_str(), target_.c_str(), MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH) == 0;
         ++tries) {
        if (tries == kMostTries || (GetLastError() != ERROR_SHARING_VIOLATION && GetLastError() != ERROR_ACCESS_DENIED))
            fail();
        Sleep(50);
    }
    temporary_.clear();
}

void AtomicFile::fail() const {
    const std::error_code cause = last_error();
    throw std::system_error(cause, "cannot write " + name_);
}

}  // namespace buddhabrot
