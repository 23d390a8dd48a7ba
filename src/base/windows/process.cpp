#include "base/system/process.hpp"

#include "base/windows/win32.hpp"
// These need <windows.h> first.
#include <fcntl.h>
#include <io.h>
#include <shellapi.h>
#include <timeapi.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

namespace buddhabrot {

bool silence_missing_streams() {
    static bool errors_are_silenced = false;
    for (const auto& [id, stream] : {std::pair(STD_OUTPUT_HANDLE, stdout), std::pair(STD_ERROR_HANDLE, stderr)}) {
        if (GetFileType(GetStdHandle(id)) != FILE_TYPE_UNKNOWN) continue;
        std::freopen("NUL", "w", stream);
        errors_are_silenced = errors_are_silenced || stream == stderr;
    }
    return errors_are_silenced;
}

std::vector<std::string> begin_process(int /*argc*/, char** /*argv*/) {
    silence_missing_streams();
    // What is piped has the same bytes as on any other system.
    if (GetFileType(GetStdHandle(STD_OUTPUT_HANDLE)) != FILE_TYPE_CHAR) _setmode(_fileno(stdout), _O_BINARY);
    // The console outlives us, and gets its code page back.
    static const UINT code_page = GetConsoleOutputCP();
    if (SetConsoleOutputCP(CP_UTF8) != 0) std::atexit([] { SetConsoleOutputCP(code_page); });
    // Or else every wait is rounded up to 16 ms.
    timeBeginPeriod(1);

    int count = 0;
    wchar_t** const wide = CommandLineToArgvW(GetCommandLineW(), &count);
    std::vector<std::string> arguments;
    for (int index = 1; index < count; ++index) arguments.push_back(to_utf8(wide[index]));
    LocalFree(wide);
    return arguments;
}

int terminal_columns() {
    CONSOLE_SCREEN_BUFFER_INFO console{};
    if (GetConsoleScreenBufferInfo(GetStdHandle(STD_ERROR_HANDLE), &console) == 0) return 0;
    return console.srWindow.Right - console.srWindow.Left + 1;
}

std::tm local_time_now() {
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    localtime_s(&local, &now);
    return local;
}

std::filesystem::path executable_folder() {
    std::wstring name(1 << 15, L'\0');
    name.resize(GetModuleFileNameW(nullptr, name.data(), name.size()));
    return std::filesystem::path(name).parent_path();
}

void* load_symbol(const std::filesystem::path& library, const char* name) {
    const HMODULE module = LoadLibraryW(library.c_str());
    const FARPROC symbol = module != nullptr ? GetProcAddress(module, name) : nullptr;
    if (symbol == nullptr) throw std::runtime_error(last_error().message());
    return reinterpret_cast<void*>(symbol);
}

}  // namespace buddhabrot
