#include "base/system/desktop.hpp"

#include "base/windows/win32.hpp"
// These need <windows.h> first.
#include <commdlg.h>
#include <objbase.h>

#include <cstdio>
#include <stdexcept>

namespace buddhabrot {
namespace {

bool has_left_console = false;
thread_local const std::atomic<bool>* dialog_is_cancelled = nullptr;

void CALLBACK close_cancelled_dialog(HWND /*window*/, UINT /*message*/, UINT_PTR /*timer*/, DWORD /*time*/) {
    if (!*dialog_is_cancelled) return;
    const WNDENUMPROC close = [](HWND window, LPARAM) -> BOOL {
        if (IsWindowVisible(window) != 0 && IsWindowEnabled(window) != 0) {
            // A question that it has asked may have only Yes and No.
            for (const WPARAM answer : {IDNO, IDCANCEL}) PostMessageW(window, WM_COMMAND, answer, 0);
        }
        return TRUE;
    };
    EnumThreadWindows(GetCurrentThreadId(), close, 0);
}

}  // namespace

void leave_own_console() {
    DWORD process = 0;
    DWORD mode = 0;
    if (GetConsoleProcessList(&process, 1) != 1 || GetConsoleMode(GetStdHandle(STD_ERROR_HANDLE), &mode) == 0) return;
    FreeConsole();
    has_left_console = true;
    silence_missing_streams();
}

void show_failure_if_unread(const std::string& message) {
    if (silence_missing_streams() || has_left_console)
        MessageBoxW(nullptr, to_wide(message).c_str(), L"Buddhabrot", MB_OK | MB_ICONERROR);
}

// Nothing here ends a process in that way.
void on_display_lost(std::function<void()> /*before_exit*/) {}  // NOLINT(performance-unnecessary-value-param)

bool has_file_dialog() {
    return true;
}

std::optional<std::filesystem::path> ask_for_file(const FileQuestion& question, const std::filesystem::path& folder,
                                                  const std::atomic<bool>& cancelled) {
    std::wstring patterns;
    for (const std::string& extension : question.extensions)
        patterns += (patterns.empty() ? L"*" : L";*") + to_wide(extension);
    const std::wstring filter = patterns + L'\0' + patterns + L'\0' + L"All files" + L'\0' + L"*.*" + L'\0';
    const std::wstring title = to_wide(question.title);
    const std::wstring extension = to_wide(question.extensions.front().substr(1));
    std::wstring name = to_wide(question.new_name.value_or(""));
    name.resize(1 << 15);

    // It has no owner, which would tie this thread's input to that of the window's.
    OPENFILENAMEW dialog{};
    dialog.lStructSize = sizeof dialog;
    dialog.lpstrFilter = filter.c_str();
    dialog.lpstrFile = name.data();
    dialog.nMaxFile = name.size();
    dialog.lpstrInitialDir = folder.c_str();
    dialog.lpstrTitle = title.c_str();
    dialog.lpstrDefExt = extension.c_str();
    dialog.Flags = OFN_EXPLORER | OFN_NOCHANGEDIR | OFN_HIDEREADONLY | OFN_PATHMUSTEXIST |
                   (question.new_name ? OFN_OVERWRITEPROMPT : OFN_FILEMUSTEXIST);

    const HRESULT started = CoInitializeEx(nullptr, COINIT_APARTMENTTHREADED);
    dialog_is_cancelled = &cancelled;
    const UINT_PTR timer = SetTimer(nullptr, 0, 100, close_cancelled_dialog);
    const BOOL is_chosen = question.new_name ? GetSaveFileNameW(&dialog) : GetOpenFileNameW(&dialog);
    const DWORD error = CommDlgExtendedError();
    KillTimer(nullptr, timer);
    if (SUCCEEDED(started)) CoUninitialize();
    if (is_chosen != 0) return name.substr(0, name.find(L'\0'));
    if (error != 0) throw std::runtime_error("the system's dialog failed with the code " + std::to_string(error));
    return std::nullopt;
}

}  // namespace buddhabrot
