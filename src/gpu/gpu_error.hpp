#pragma once

#include <stdexcept>

namespace buddhabrot {

// The GPU cannot be used. The message names the driver, if there is one, and the cause.
class GpuError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Its context is gone, and a new one may work.
class GpuLost : public GpuError {
public:
    using GpuError::GpuError;
};

}  // namespace buddhabrot
