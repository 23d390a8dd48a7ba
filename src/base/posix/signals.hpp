#pragma once

#include <utility>
#include <vector>

namespace buddhabrot {

// While one lives, SIGINT, SIGTERM, SIGHUP and SIGUSR1 ask the program to stop instead of ending it, and a write past
// the limit on file size fails instead of ending it.
class StopSignals {
public:
    StopSignals();
    ~StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;

    bool received() const;
    // 128 and the first signal's number, or 0 with none.
    int exit_status() const;

private:
    std::vector<std::pair<int, void (*)(int)>> replaced_;
};

}  // namespace buddhabrot
