#pragma once

#include <stdexcept>

namespace buddhabrot {

// The graphics card cannot be used. The message names the driver, if there is one, and the cause.
class CardError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Its context is gone, and a new one may work.
class CardLost : public CardError {
public:
    using CardError::CardError;
};

}  // namespace buddhabrot
