// What the system does for the user's files: their folders, safe replacement, and locks.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

// These three are empty if the user has none.
std::filesystem::path home_folder();
// For what the program keeps by itself, and for what the user has it keep.
std::filesystem::path state_folder();
std::filesystem::path data_folder();
// If there is none, the home folder, or else the working folder.
std::filesystem::path pictures_folder();
// The user's own choice first, and then those that outlast a restart. They need not exist.
std::vector<std::filesystem::path> temporary_folders();

// None if it cannot be read. Under Linux, it survives a failed allocation, which a directory_iterator does not.
std::vector<std::string> names_in(const std::filesystem::path& folder);

// Those that it has to make on the way are private to the user too. Throws if it cannot.
void make_private_folder(const std::filesystem::path& folder);

// The same file, in the form in which the system takes a path of any length.
std::filesystem::path system_path(const std::filesystem::path& path);

// A file that is written beside its target, and takes its place only when it is whole and on the disk. Without a
// commit(), the target stays as it was. Failures throw std::system_error, naming the target.
class AtomicFile {
public:
    explicit AtomicFile(const std::filesystem::path& target);
    ~AtomicFile();
    AtomicFile(const AtomicFile&) = delete;
    AtomicFile& operator=(const AtomicFile&) = delete;

    void write(std::string_view bytes);
    // What was written there. Fails at the end of the file.
    void read(std::span<char> bytes);
    std::uint64_t position() const { return position_; }
    void seek(std::uint64_t position) { position_ = position; }
    void commit();

private:
    [[noreturn]] void fail() const;

    std::string name_;  // as the user gave it
    std::filesystem::path target_;
    std::filesystem::path temporary_;  // empty while the file has no name
    int descriptor_ = -1;
    std::uint64_t position_ = 0;
};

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
