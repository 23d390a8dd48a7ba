#pragma once

namespace buddhabrot {

// While one lives, SIGINT and SIGTERM ask the program to stop instead of ending it. Only one may live at a time.
class StopSignals {
public:
    StopSignals();
    ~StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;

    bool received() const;
    // 130 after SIGINT, 143 after SIGTERM, and otherwise 0.
    int exit_status() const;
};

}  // namespace buddhabrot
