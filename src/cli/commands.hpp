#pragma once

#include <string>
#include <vector>

namespace buddhabrot {

// Runs the command that the arguments after the program's name ask for, and returns the exit status. Throws
// InputError for bad usage.
int run_command(std::vector<std::string> arguments);

}  // namespace buddhabrot
