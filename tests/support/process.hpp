// Real processes for tests. BUDDHABROT_PROGRAM is the path of the executable.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/temp_folder.hpp"

namespace buddhabrot {

class Process {
public:
    // `command[0]` is looked up on the PATH. `environment` adds "NAME=value" or removes "NAME".
    explicit Process(const std::vector<std::string>& command, const std::vector<std::string>& environment = {},
                     const std::filesystem::path& folder = {});
    // Kills it if it still runs.
    ~Process();
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;

    int id() const { return id_; }
    void signal(int number) const;
    bool running();
    // The exit status, or minus the signal that ended it. Throws if it takes longer than `seconds`.
    int wait(double seconds = 120);

    // So far.
    std::string output() const { return streams_.read("output"); }
    std::string errors() const { return streams_.read("errors"); }

private:
    TempFolder streams_;
    int id_ = 0;
    std::optional<int> status_;
};

// Polls until the condition holds. False if it did not within `seconds`.
bool eventually(const std::function<bool()>& condition, double seconds = 60);

}  // namespace buddhabrot
