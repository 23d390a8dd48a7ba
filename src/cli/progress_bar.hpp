#pragma once

#include <chrono>
#include <string_view>

namespace buddhabrot {

// One line on standard error, if that is a terminal. It goes when the bar does.
class ProgressBar {
public:
    explicit ProgressBar(bool wanted = true);
    ~ProgressBar();
    ProgressBar(const ProgressBar&) = delete;
    ProgressBar& operator=(const ProgressBar&) = delete;

    bool shown() const { return shown_; }
    // `done` runs from 0 to 1 over the bar's life, and gives the time left. Call it as often as you like.
    void update(double done, std::string_view detail);
    // Makes room for another message.
    void clear();

private:
    bool shown_;
    bool drawn_ = false;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::chrono::steady_clock::time_point last_drawn_{};
};

}  // namespace buddhabrot
