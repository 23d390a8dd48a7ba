#pragma once

#include <utility>
#include <vector>

namespace buddhabrot {

// While one lives, SIGINT, SIGTERM and SIGHUP ask the program to stop instead of ending it, and a write past the limit
// on file size fails instead of ending it.
class StopSignals {
public:
    StopSignals();
    ~StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;

    bool received() const;
    // 130 after SIGINT, 143 after SIGTERM, 129 after SIGHUP, and otherwise 0.
    int exit_status() const;

private:
    std::vector<std::pair<int, void (*)(int)>> replaced_;
};

}  // namespace buddhabrot
