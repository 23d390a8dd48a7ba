#include "base/system/signals.hpp"

#include <chrono>
#include <csignal>
#include <cstdlib>

namespace buddhabrot {
namespace {

// A key that is pressed twice in haste is still one request, and must not cost the save.
constexpr std::chrono::seconds kPauseBeforeInsisting{2};

// A handler can reach nothing but globals.
std::atomic<bool> has_signal = false;
std::atomic<int> first_signal = 0;
std::atomic<std::chrono::steady_clock::time_point> first_signal_time;
static_assert(decltype(first_signal_time)::is_always_lock_free);

}  // namespace

void StopSignals::note(int number) {
    const auto now = std::chrono::steady_clock::now();
    if (int none = 0; first_signal.compare_exchange_strong(none, number)) {
        first_signal_time = now;
        has_signal = true;
    } else if (number == SIGINT && has_signal && now - first_signal_time.load() >= kPauseBeforeInsisting) {
        std::_Exit(128 + SIGINT);
    }
}

void StopSignals::forget() {
    has_signal = false;
    first_signal = 0;
}

const std::atomic<bool>& StopSignals::received() const {
    return has_signal;
}

int StopSignals::exit_status() const {
    return has_signal ? 128 + first_signal : 0;
}

}  // namespace buddhabrot
