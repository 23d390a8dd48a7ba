#include "base/system/child_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <system_error>

#include "base/posix/spawn.hpp"

namespace buddhabrot {
namespace {

constexpr int kPollMilliseconds = 20;

// −1 if there is no room for one.
int nameless_file() {
    std::FILE* const file = std::tmpfile();
    if (file == nullptr) return -1;
    const int descriptor = fcntl(fileno(file), F_DUPFD_CLOEXEC, 0);
    std::fclose(file);
    return descriptor;
}

}  // namespace

std::optional<std::filesystem::path> find_program(std::string_view name) {
    const char* path = std::getenv("PATH");
    std::istringstream folders(path != nullptr ? path : "/usr/local/bin:/usr/bin:/bin");
    for (std::string folder; std::getline(folders, folder, ':');) {
        std::filesystem::path program = std::filesystem::path(folder) / name;
        std::error_code ignored;
        if (!folder.empty() && std::filesystem::is_regular_file(program, ignored) &&
            access(program.c_str(), X_OK) == 0) {
            return program;
        }
    }
    return std::nullopt;
}

ChildProcess::ChildProcess(const std::filesystem::path& program, std::vector<std::string> arguments)
    : output_(nameless_file()), messages_(nameless_file()) {
    const auto failure = [&](int error) {
        release();
        return std::system_error(error, std::generic_category(), "cannot start " + program.string());
    };
    // A socket rather than a pipe, because only a socket can be written to without the risk of SIGPIPE.
    std::array<int, 2> ends{};
    if (output_ < 0 || messages_ < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
        throw failure(errno);
    arguments.insert(arguments.begin(), program.string());
    const int error = spawn(id_, std::move(arguments), {ends[0], output_, messages_});
    close(ends[0]);
    input_ = ends[1];
    if (error != 0) throw failure(error);
}

void ChildProcess::release() {
    if (id_ > 0) {
        kill(id_, SIGKILL);
        while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
        }
    }
    for (const int descriptor : {input_, output_, messages_}) close(descriptor);
}

bool ChildProcess::write(std::string_view bytes, const std::atomic<bool>& cancelled) {
    while (!bytes.empty() && !cancelled) {
        const ssize_t sent = send(input_, bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent >= 0) {
            bytes.remove_prefix(sent);
        } else if (errno == EAGAIN || errno == EINTR) {
            pollfd room{input_, POLLOUT, 0};
            poll(&room, 1, kPollMilliseconds);
        } else {
            return false;
        }
    }
    return bytes.empty();
}

std::optional<std::string> ChildProcess::finish(const std::atomic<bool>& cancelled) {
    shutdown(input_, SHUT_WR);
    int status = 0;
    pid_t ended = -1;
    while (id_ > 0 && (ended = waitpid(id_, &status, WNOHANG)) == 0) {
        if (cancelled) return "was cancelled";
        poll(nullptr, 0, kPollMilliseconds);
    }
    id_ = -1;
    if (ended < 0) return "ended with an unknown status" + last_messages();
    if (WIFSIGNALED(status)) return fmt::format("was ended by signal {}{}", WTERMSIG(status), last_messages());
    if (WEXITSTATUS(status) != 0) return fmt::format("exited with status {}{}", WEXITSTATUS(status), last_messages());
    return std::nullopt;
}

std::string ChildProcess::end_of(int file, int most_bytes) {
    std::string bytes(most_bytes, '\0');
    const off_t start = std::max<off_t>(0, lseek(file, 0, SEEK_END) - most_bytes);
    bytes.resize(std::max<ssize_t>(0, pread(file, bytes.data(), bytes.size(), start)));
    return bytes;
}

int spawn(pid_t& id, std::vector<std::string> command, const std::array<int, 3>& streams) {
    std::vector<char*> words(command.size() + 1);
    std::ranges::transform(command, words.begin(), [](std::string& word) { return word.data(); });

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (int stream = 0; stream < std::ssize(streams); ++stream) {
        if (streams[stream] < 0) {
            posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
        } else {
            posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
        }
    }
    // In a process group of its own, so that Ctrl-C reaches only us and is not mistaken for its failure.
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
    sigset_t ignored_by_us;
    sigemptyset(&ignored_by_us);
    for (const int number : {SIGPIPE, SIGXFSZ}) sigaddset(&ignored_by_us, number);
    posix_spawnattr_setsigdefault(&attributes, &ignored_by_us);

    const int error = posix_spawn(&id, words[0], &actions, &attributes, words.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

}  // namespace buddhabrot
