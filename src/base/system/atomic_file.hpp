#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

namespace buddhabrot {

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

}  // namespace buddhabrot
