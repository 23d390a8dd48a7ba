// GCC 12.2's std::filesystem::path gives its strings as UTF-8, but takes them through mbrtowc, which on Windows knows
// no UTF-8 (its bug 95048). The linker sends those calls here, so that any string is a path as it is elsewhere.
#include <algorithm>
#include <array>
#include <cwchar>

#include "base/windows/win32.hpp"

// A letter of two UTF-16 units gives its second for its last byte, and keeps it in `state` until then.
extern "C" std::size_t __wrap_mbrtowc(wchar_t* unit, const char* bytes, std::size_t count, std::mbstate_t* state) {
    if (bytes == nullptr || count == 0) return 0;
    const auto first = static_cast<unsigned char>(bytes[0]);
    std::size_t length = std::min<std::size_t>(count, first < 0xC0 ? 1 : first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4);
    std::array<wchar_t, 2> units{};
    const int made =
        MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, bytes, static_cast<int>(length), units.data(), 2);
    if (made == 0) {
        units[0] = state != nullptr && *state != 0 ? static_cast<wchar_t>(*state) : L'\uFFFD';
        length = 1;
    }
    if (state != nullptr) *state = units[1];
    if (unit != nullptr) *unit = units[0];
    return first == 0 ? 0 : made == 2 ? length - 1 : length;
}
