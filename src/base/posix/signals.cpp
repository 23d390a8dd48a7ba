#include "base/system/signals.hpp"

#include <csignal>

namespace buddhabrot {
namespace {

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
    forget();
    for (const int number : {SIGINT, SIGTERM, SIGUSR1}) replaced_.emplace_back(number, install(number, note));
    // Under nohup, a hang-up stays ignored.
    replaced_.emplace_back(SIGHUP, install(SIGHUP, SIG_IGN));
    if (replaced_.back().second != SIG_IGN) install(SIGHUP, note);
}

StopSignals::~StopSignals() {
    for (const auto& [number, handler] : replaced_) install(number, handler);
}

}  // namespace buddhabrot
