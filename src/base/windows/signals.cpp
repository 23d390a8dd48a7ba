#include "base/system/signals.hpp"

#include <atomic>
#include <csignal>
#include <cstdio>
#include <thread>

#include "base/windows/win32.hpp"

namespace buddhabrot {
namespace {

// Set whenever no StopSignals lives, and so nothing is left to save.
HANDLE all_saved() {
    static const HANDLE event = CreateEventW(nullptr, TRUE, TRUE, nullptr);
    return event;
}

// For the events after which Windows ends the process as soon as their handler returns.
void stop_and_wait() {
    StopSignals::note(SIGTERM);
    WaitForSingleObject(all_saved(), INFINITE);
}

// It runs on a thread of its own.
BOOL WINAPI on_console_event(DWORD event) {
    event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT ? StopSignals::note(SIGINT) : stop_and_wait();
    return TRUE;
}

LRESULT CALLBACK on_session_message(HWND window, UINT message, WPARAM is_ending, LPARAM reason) {
    if (message != WM_ENDSESSION || is_ending == FALSE) return DefWindowProcW(window, message, is_ending, reason);
    stop_and_wait();
    return 0;
}

// A process that has loaded user32 hears of a log-off or a shutdown only through a top-level window.
void watch_session() {
    WNDCLASSW kind{};
    kind.lpfnWndProc = on_session_message;
    kind.hInstance = GetModuleHandleW(nullptr);
    kind.lpszClassName = L"buddhabrot-session";
    RegisterClassW(&kind);
    const HWND window = CreateWindowExW(0, kind.lpszClassName, L"Buddhabrot", WS_OVERLAPPED, 0, 0, 0, 0, nullptr,
                                        nullptr, kind.hInstance, nullptr);
    if (window == nullptr) return;
    // Without a reason to show, a process with no visible window is given only five seconds.
    ShutdownBlockReasonCreate(window, L"Saving the render");
    for (MSG message{}; GetMessageW(&message, nullptr, 0, 0) > 0;) DispatchMessageW(&message);
}

}  // namespace

StopSignals::StopSignals() {
    forget();
    ResetEvent(all_saved());
    SetConsoleCtrlHandler(on_console_event, TRUE);
    static std::atomic<bool> is_watching = false;
    if (!is_watching.exchange(true)) std::thread(watch_session).detach();
}

// Removing the handler waits for one that is running, so that is let go first.
StopSignals::~StopSignals() {
    std::fflush(stdout);
    SetEvent(all_saved());
    SetConsoleCtrlHandler(on_console_event, FALSE);
}

}  // namespace buddhabrot
