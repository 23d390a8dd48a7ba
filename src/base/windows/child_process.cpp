#include "base/system/child_process.hpp"

#include <algorithm>
#include <mutex>
#include <sstream>

#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/windows/win32.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// As CommandLineToArgvW reads it back: backslashes count double, but only before a quote.
std::wstring quoted_argument(const std::wstring& argument) {
    std::wstring text = L"\"";
    std::size_t backslashes = 0;
    for (const wchar_t letter : argument) {
        if (letter == L'"') text.append(backslashes + 1, L'\\');
        backslashes = letter == L'\\' ? backslashes + 1 : 0;
        text += letter;
    }
    return text.append(backslashes, L'\\') + L'"';
}

int passing_file() {
    std::error_code ignored;
    return to_int(CreateFileW(temporary_beside(fs::temp_directory_path(ignored) / "x").c_str(),
                              GENERIC_READ | GENERIC_WRITE, 0, nullptr, CREATE_NEW,
                              FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE, nullptr));
}

}  // namespace

std::optional<fs::path> find_program(std::string_view name) {
    // Not SearchPath, which would also look in the working folder.
    const wchar_t* const path = _wgetenv(L"PATH");
    std::vector<fs::path> folders{executable_folder()};
    std::wistringstream list(path != nullptr ? path : L"");
    for (std::wstring folder; std::getline(list, folder, L';');) {
        std::erase(folder, L'"');
        folders.emplace_back(folder);
    }
    for (const fs::path& folder : folders) {
        fs::path program = folder / (std::string(name) + ".exe");
        std::error_code ignored;
        if (!folder.empty() && fs::is_regular_file(program, ignored)) return program;
    }
    return std::nullopt;
}

ChildProcess::ChildProcess(const fs::path& program, std::vector<std::string> arguments)
    : output_(passing_file()), messages_(passing_file()) {
    arguments.insert(arguments.begin(), program.string());
    std::wstring line;
    for (const std::string& argument : arguments)
        line += (line.empty() ? L"" : L" ") + quoted_argument(to_wide(argument));

    STARTUPINFOW startup{};
    startup.cb = sizeof startup;
    startup.dwFlags = STARTF_USESTDHANDLES;
    startup.hStdOutput = to_handle(output_);
    startup.hStdError = to_handle(messages_);
    HANDLE input = nullptr;
    PROCESS_INFORMATION process{};
    std::error_code error;
    if (output_ == -1 || messages_ == -1 || CreatePipe(&startup.hStdInput, &input, nullptr, 1 << 16) == 0) {
        error = last_error();
    } else {
        input_ = to_int(input);
        // A child inherits every handle that is marked at that moment.
        static std::mutex marking;
        const std::lock_guard lock(marking);
        const auto mark = [&](DWORD flags) {
            for (HANDLE handle : {startup.hStdInput, startup.hStdOutput, startup.hStdError})
                SetHandleInformation(handle, HANDLE_FLAG_INHERIT, flags);
        };
        mark(HANDLE_FLAG_INHERIT);
        // With no console of ours, so that Ctrl-C reaches only us.
        if (CreateProcessW(program.c_str(), line.data(), nullptr, nullptr, TRUE, CREATE_NO_WINDOW, nullptr, nullptr,
                           &startup, &process) == 0)
            error = last_error();
        mark(0);
        CloseHandle(startup.hStdInput);
    }
    if (error) {
        release();
        throw std::system_error(error, "cannot start " + program.string());
    }
    CloseHandle(process.hThread);
    id_ = to_int(process.hProcess);
}

void ChildProcess::release() {
    if (id_ != -1) {
        TerminateProcess(to_handle(id_), 1);
        WaitForSingleObject(to_handle(id_), INFINITE);
    }
    for (int* handle : {&id_, &input_, &output_, &messages_}) close_handle(*handle);
}

bool ChildProcess::write(std::string_view bytes, const std::atomic<bool>& cancelled) {
    while (!bytes.empty() && !cancelled) {
        DWORD written = 0;
        const auto count = static_cast<DWORD>(std::min<std::size_t>(bytes.size(), 1 << 15));
        if (input_ == -1 || WriteFile(to_handle(input_), bytes.data(), count, &written, nullptr) == 0) return false;
        bytes.remove_prefix(written);
    }
    return bytes.empty();
}

std::optional<std::string> ChildProcess::finish(const std::atomic<bool>& cancelled) {
    close_handle(input_);
    while (WaitForSingleObject(to_handle(id_), 20) == WAIT_TIMEOUT) {
        if (cancelled) return "was cancelled";
    }
    DWORD status = 1;
    GetExitCodeProcess(to_handle(id_), &status);
    if (status != 0) return "exited with status " + std::to_string(status) + last_messages();
    return std::nullopt;
}

std::string ChildProcess::end_of(int file, int most_bytes) {
    const DWORD size = GetFileSize(to_handle(file), nullptr);
    std::string bytes(std::min<DWORD>(size, most_bytes), '\0');
    OVERLAPPED place{};
    place.Offset = size - bytes.size();
    DWORD count = 0;
    ReadFile(to_handle(file), bytes.data(), bytes.size(), &count, &place);
    return bytes.substr(0, count);
}

}  // namespace buddhabrot
