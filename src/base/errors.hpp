#pragma once

#include <fmt/core.h>

#include <atomic>
#include <new>
#include <stdexcept>
#include <string_view>
#include <utility>

namespace buddhabrot {

// Its message is a text, or a format and its arguments.
struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
    template <class First, class... Rest>
    Error(fmt::format_string<First, Rest...> format, First&& first, Rest&&... rest)
        : std::runtime_error(fmt::format(format, std::forward<First>(first), std::forward<Rest>(rest)...)) {}
};

// Bad usage or bad input: exit status 2. Any other exception is a failure while running: exit status 1.
struct InputError : Error {
    using Error::Error;
};

// Calls `work`, and starts the message of its InputError with the place, such as a file's name.
auto naming_place(std::string_view place, const auto& work) try { return work(); } catch (const InputError& error) {
    throw InputError("{}: {}", place, error.what());
}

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
