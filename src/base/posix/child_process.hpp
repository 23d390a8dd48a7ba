#pragma once

#include <atomic>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

// The first executable of that name in the folders of PATH.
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
    // Ends its input, and waits for it to exit. Unset if it succeeded, or else how it failed, with its last words.
    std::optional<std::string> finish(const std::atomic<bool>& cancelled);

private:
    struct CloseFile {
        void operator()(std::FILE* file) const { std::fclose(file); }
    };

    std::string last_words() const;

    std::unique_ptr<std::FILE, CloseFile> messages_;
    int input_ = -1;
    int id_ = -1;
};

}  // namespace buddhabrot
