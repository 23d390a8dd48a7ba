#pragma once

#include <atomic>
#include <new>
#include <stdexcept>

namespace buddhabrot {

// Bad usage or bad input: exit status 2. Any other exception is a failure while running: exit status 1.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Ends work that was asked to stop.
struct Cancelled : std::runtime_error {
    Cancelled() : std::runtime_error("it was cancelled") {}
};

inline void throw_if_cancelled(const std::atomic<bool>* cancelled) {
    if (cancelled != nullptr && *cancelled) throw Cancelled();
}

// In words for the user, and without allocating.
inline const char* message_of(const std::exception& error) {
    return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

}  // namespace buddhabrot
