// What the files of this folder share.
#pragma once

#include <windows.h>

#include <string>
#include <string_view>
#include <system_error>

namespace buddhabrot {

// The shared headers keep a handle as an int, which Windows promises that it fits. −1 is none.
inline int to_int(HANDLE handle) {
    return HandleToLong(handle);
}

inline HANDLE to_handle(int number) {
    return LongToHandle(number);  // NOLINT(performance-no-int-to-ptr)
}

inline void close_handle(int& number) {
    if (number != -1) CloseHandle(to_handle(number));
    number = -1;
}

inline std::error_code last_error() {
    return {static_cast<int>(GetLastError()), std::system_category()};
}

inline std::wstring to_wide(std::string_view text) {
    std::wstring wide(text.size(), L'\0');
    const auto size = static_cast<int>(text.size());
    wide.resize(MultiByteToWideChar(CP_UTF8, 0, text.data(), size, wide.data(), size));
    return wide;
}

inline std::string to_utf8(std::wstring_view wide) {
    std::string text(3 * wide.size(), '\0');
    text.resize(WideCharToMultiByte(CP_UTF8, 0, wide.data(), static_cast<int>(wide.size()), text.data(),
                                    static_cast<int>(text.size()), nullptr, nullptr));
    return text;
}

// Sends the standard streams that lead nowhere to NUL, where writing does not fail. Returns whether errors go there.
bool silence_missing_streams();

}  // namespace buddhabrot
