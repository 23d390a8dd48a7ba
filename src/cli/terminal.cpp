#include "cli/terminal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "base/system/process.hpp"

namespace buddhabrot {

void say(std::string_view line) {
    // In one piece: MinGW's fprintf hands a console single bytes, which breaks up letters of UTF-8.
    std::fputs((printable(line) + "\n").c_str(), stderr);
}

void complain(std::string_view message) {
    say(fmt::format("buddhabrot: {}", message));
}

bool TerminalObserver::is_watching() const {
    return wants_bar && terminal_columns() > 0;
}

void TerminalObserver::show(double share, const std::string& detail) {
    constexpr double kSecondsBetweenDrawings = 0.1;
    const std::lock_guard lock(mutex_);
    if (seconds() < next_drawing_ || !is_watching()) return;
    next_drawing_ = seconds() + kSecondsBetweenDrawings;
    // A line that wrapped could not be drawn over.
    const int columns = terminal_columns() - 1;
    const int width = std::clamp(columns / 4, 0, 40);
    const int filled = std::clamp(static_cast<int>(share * width), 0, width);
    const std::string line = stopped()
                                 ? "Stopping. In a few seconds, another Ctrl-C ends it without saving."
                                 : fmt::format("[{}{}] {:3.0f}%  {}  {}", std::string(filled, '#'),
                                               std::string(width - filled, '-'), 100 * share, time_left(share), detail);
    std::fputs(fmt::format("\r{0:{1}.{1}}", line, std::max(columns, 1)).c_str(), stderr);
    is_drawn_ = true;
}

void TerminalObserver::clear() {
    const std::lock_guard lock(mutex_);
    // It allocates nothing, since the destructor calls it.
    if (is_drawn_) std::fprintf(stderr, "\r%*s\r", std::max(terminal_columns() - 1, 1), "");
    is_drawn_ = false;
}

void TerminalObserver::note(const std::string& message) {
    clear();
    complain(message);
}

void TerminalObserver::warn(const std::string& message) {
    const std::lock_guard lock(mutex_);
    if (warnings_.insert(message).second) note("warning: " + message);
}

int TerminalObserver::conclude(const Failures& failures, const Cluster& cluster) {
    clear();
    std::ranges::for_each(failures.messages, complain);
    const int failure = cluster.highest(failures.exit_status);
    return failure != 0 ? failure : cluster.highest(signals_.exit_status());
}

}  // namespace buddhabrot
