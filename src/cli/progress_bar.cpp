#include "cli/progress_bar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "base/system/process.hpp"
#include "base/text.hpp"

namespace buddhabrot {

ProgressBar::ProgressBar(bool wanted) : shown_(wanted && terminal_columns() > 0) {}

ProgressBar::~ProgressBar() {
    clear();
}

void ProgressBar::update(double done, std::string_view detail) {
    using namespace std::chrono_literals;
    const auto now = std::chrono::steady_clock::now();
    if (!shown_ || now - last_drawn_ < 100ms) return;
    last_drawn_ = now;
    done = done > 0 ? std::min(done, 1.0) : 0;
    const double seconds = std::chrono::duration<double>(now - start_).count();
    const std::string left = done > 0 ? duration_text(seconds * (1 - done) / done) : "-:--";
    const std::string text = fmt::format(" {:3.0f}%  {} left  {}", 100 * done, left, detail);

    // A line that wrapped could not be drawn over.
    const int columns = terminal_columns() - 1;
    const int width = std::clamp(columns / 4, 0, 40);
    const auto filled = static_cast<int>(done * width);
    const std::string line = fmt::format("[{}{}]{}", std::string(filled, '#'), std::string(width - filled, '-'), text);
    std::fputs(fmt::format("\r{0:{1}.{1}}", line, std::max(columns, 1)).c_str(), stderr);
    drawn_ = true;
}

void ProgressBar::clear() {
    // It allocates nothing, since the destructor calls it.
    if (drawn_) std::fprintf(stderr, "\r%*s\r", std::max(terminal_columns() - 1, 1), "");
    drawn_ = false;
}

}  // namespace buddhabrot
