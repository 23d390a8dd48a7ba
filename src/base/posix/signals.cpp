#include "base/system/signals.hpp"

#include <atomic>
#include <csignal>

namespace buddhabrot {
namespace {

// A handler can reach nothing but a global.
std::atomic<int> first_signal{0};
static_assert(std::atomic<int>::is_always_lock_free);

void note_signal(int number) {
    int none = 0;
    first_signal.compare_exchange_strong(none, number);
}

using Handler = void (*)(int);

Handler install(int number, Handler handler) {
    struct sigaction action {};
    struct sigaction old {};
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    sigaction(number, &action, &old);
    return old.sa_handler;
}

}  // namespace

StopSignals::StopSignals() {
    first_signal = 0;
    for (const int number : {SIGINT, SIGTERM, SIGUSR1}) replaced_.emplace_back(number, install(number, note_signal));
    replaced_.emplace_back(SIGXFSZ, install(SIGXFSZ, SIG_IGN));
    // Under nohup, a hang-up stays ignored.
    replaced_.emplace_back(SIGHUP, install(SIGHUP, SIG_IGN));
    if (replaced_.back().second != SIG_IGN) install(SIGHUP, note_signal);
}

StopSignals::~StopSignals() {
    for (const auto& [number, handler] : replaced_) install(number, handler);
}

int StopSignals::first() {
    return first_signal;
}

}  // namespace buddhabrot
