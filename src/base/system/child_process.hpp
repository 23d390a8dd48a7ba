#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

// The first executable of that name in the folders of PATH. On Windows, one beside this program comes first.
std::optional<std::filesystem::path> find_program(std::string_view name);

// A program that reads what we write. It is started with no shell, and is killed if it outlives this object.
class ChildProcess {
public:
    ChildProcess(const std::filesystem::path& program, std::vector<std::string> arguments);
    ~ChildProcess();
    ChildProcess(const ChildProcess&) = delete;
    ChildProcess& operator=(const ChildProcess&) = delete;

    // False if the program no longer reads, or once `cancelled` is set.
    bool write(std::string_view bytes, const std::atomic<bool>& cancelled);
    // Ends its input, and waits for it to exit. Unset if it succeeded, or else how it failed, with the end of what it
    // printed on standard error.
    std::optional<std::string> finish(const std::atomic<bool>& cancelled);
    // What it has printed on standard output.
    std::string output() const { return end_of(output_, kMostOutput); }
    // The end of what it has printed on standard error, in brackets after a space, or nothing.
    std::string last_messages() const;

private:
    static constexpr int kMostOutput = 1 << 16;

    static std::string end_of(int file, int most_bytes);
    void release();

    int output_ = -1;
    int messages_ = -1;
    int input_ = -1;
    int id_ = -1;
};

}  // namespace buddhabrot
