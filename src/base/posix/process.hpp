// What the process can learn about its surroundings.
#pragma once

#include <cstddef>

namespace buddhabrot {

// The machine's memory, or the limit of the process or its control group if that is lower.
std::size_t usable_memory_bytes();

// The width of the terminal on standard error, or 0 if that is not a terminal.
int terminal_columns();

}  // namespace buddhabrot
