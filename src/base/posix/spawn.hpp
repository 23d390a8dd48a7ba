#pragma once

#include <sys/types.h>

#include <array>
#include <string>
#include <vector>

namespace buddhabrot {

// Starts the program at the path `command[0]`, with `streams` for its standard input, output and error, where −1 is
// /dev/null. Returns 0 or an error number.
int spawn(pid_t& id, std::vector<std::string> command, const std::array<int, 3>& streams);

}  // namespace buddhabrot
