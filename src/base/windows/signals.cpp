#include "base/system/signals.hpp"

#include <atomic>
#include <csignal>

#include "base/windows/win32.hpp"

namespace buddhabrot {
namespace {

std::atomic<int> first_signal{0};

// It runs on a thread of its own.
BOOL WINAPI note_event(DWORD event) {
    const bool is_key = event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT;
    int none = 0;
    first_signal.compare_exchange_strong(none, is_key ? SIGINT : SIGTERM);
    // After the other events, Windows ends the process once this returns, or in five seconds.
    if (!is_key) Sleep(INFINITE);
    return TRUE;
}

}  // namespace

StopSignals::StopSignals() {
    first_signal = 0;
    SetConsoleCtrlHandler(note_event, TRUE);
}

StopSignals::~StopSignals() {
    SetConsoleCtrlHandler(note_event, FALSE);
}

int StopSignals::first() {
    return first_signal;
}

}  // namespace buddhabrot
