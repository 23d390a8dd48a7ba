#pragma once

#include <deque>
#include <string>

#include "base/clock.hpp"
#include "base/errors.hpp"

namespace buddhabrot {

struct Notice {
    std::string text;
    bool is_error = false;
    double until = 0;
};

// Messages that show for a few seconds.
class Notices {
public:
    void tell(const std::string& text, double seconds = 4.5) { add(text, false, seconds); }
    void complain(const std::string& text, double seconds = 9) { add(text, true, seconds); }

    // Runs `action`, and turns what it throws into a message. False if it threw.
    template <class Action>
    bool attempt(const Action& action) {
        try {
            action();
            return true;
        } catch (const std::exception& error) {
            complain(message_of(error));
            return false;
        }
    }

    const std::deque<Notice>& shown() const { return shown_; }
    // Returns whether any was dropped.
    bool expire(double now) {
        return std::erase_if(shown_, [now](const Notice& notice) { return notice.until <= now; }) > 0;
    }

private:
    void add(const std::string& text, bool is_error, double seconds) {
        constexpr std::size_t kMostShown = 3;
        constexpr std::size_t kLongestText = 600;
        const std::string shown = text.substr(0, kLongestText);
        std::erase_if(shown_, [&](const Notice& notice) { return notice.text == shown; });
        if (shown_.size() == kMostShown) shown_.pop_front();
        shown_.push_back({shown, is_error, clock_seconds() + seconds});
    }

    std::deque<Notice> shown_;
};

}  // namespace buddhabrot
