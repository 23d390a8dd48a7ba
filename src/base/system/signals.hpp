#pragma once

#include <utility>
#include <vector>

namespace buddhabrot {

// While one lives, SIGINT, SIGTERM, SIGHUP and SIGUSR1 ask the program to stop instead of ending it, and a write past
// the limit on file size fails instead of ending it. On Windows, Ctrl-C and Ctrl-Break stand for SIGINT, and closing
// the console, a log-off and a shutdown for SIGTERM; those wait until it is destroyed.
class StopSignals {
public:
    StopSignals();
    ~StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;

    bool received() const { return first() != 0; }
    // 128 and the first signal's number, or 0 with none.
    int exit_status() const { return received() ? 128 + first() : 0; }

private:
    static int first();

    std::vector<std::pair<int, void (*)(int)>> replaced_;
};

}  // namespace buddhabrot
