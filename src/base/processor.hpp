#pragma once

namespace buddhabrot {

// Throws if this is a native build (BUDDHABROT_NATIVE) whose kernels need instructions that this processor lacks.
void check_processor();

}  // namespace buddhabrot
