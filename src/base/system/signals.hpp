#pragma once

#include <atomic>
#include <utility>
#include <vector>

namespace buddhabrot {

// While one lives, SIGINT, SIGTERM, SIGHUP and SIGUSR1 ask the program to stop instead of ending it. Only a SIGINT that
// comes some seconds after the first request ends it. On Windows, Ctrl-C and Ctrl-Break stand for SIGINT, and closing
// the console, a log-off and a shutdown for SIGTERM; those wait until it is destroyed.
class StopSignals {
public:
    StopSignals();
    ~StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;

    const std::atomic<bool>& received() const;
    // 128 and the first signal's number, or 0 with none.
    int exit_status() const;

    // For the system's handlers.
    static void note(int number);

private:
    static void forget();

    std::vector<std::pair<int, void (*)(int)>> replaced_;
};

}  // namespace buddhabrot
