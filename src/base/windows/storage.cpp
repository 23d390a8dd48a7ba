#include "base/system/storage.hpp"

#include "base/windows/win32.hpp"
// These need <windows.h> first.
#include <shlobj.h>

#include <algorithm>

#include "base/files.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

namespace {

fs::path known_folder(const KNOWNFOLDERID& id, const fs::path& name = {}) {
    wchar_t* found = nullptr;
    fs::path folder;
    if (SUCCEEDED(SHGetKnownFolderPath(id, 0, nullptr, &found))) folder = name.empty() ? fs::path(found) : found / name;
    CoTaskMemFree(found);
    return folder;
}

OVERLAPPED overlapped_at(std::uint64_t position) {
    OVERLAPPED place{};
    place.Offset = static_cast<DWORD>(position);
    place.OffsetHigh = static_cast<DWORD>(position >> 32);
    return place;
}

}  // namespace

fs::path home_folder() {
    return known_folder(FOLDERID_Profile);
}

fs::path state_folder() {
    return known_folder(FOLDERID_LocalAppData, "buddhabrot");
}

fs::path data_folder() {
    return known_folder(FOLDERID_RoamingAppData, "buddhabrot");
}

fs::path pictures_folder() {
    for (const fs::path& folder : {known_folder(FOLDERID_Pictures), home_folder()}) {
        if (!folder.empty()) return folder;
    }
    return fs::current_path();
}

std::vector<fs::path> temporary_folders() {
    std::error_code ignored;
    return {fs::temp_directory_path(ignored)};
}

// It inherits its access from the user's own folders.
std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    std::error_code missing;
    for (const fs::path& path : fs::directory_iterator(folder, missing)) names.push_back(path.filename().string());
    return names;
}

void make_private_folder(const fs::path& folder) {
    fs::create_directories(folder);
}

// The manifest lifts the limit too, but only where an administrator has allowed that.
fs::path system_path(const fs::path& path) {
    std::wstring full(GetFullPathNameW(path.c_str(), 0, nullptr, nullptr), L'\0');
    full.resize(GetFullPathNameW(path.c_str(), full.size(), full.data(), nullptr));
    if (full.size() < MAX_PATH || full.starts_with(LR"(\\?\)")) return path;
    return full.starts_with(LR"(\\)") ? LR"(\\?\UNC)" + full.substr(1) : LR"(\\?\)" + full;
}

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
