// What the process can learn about its surroundings.
#pragma once

#include <ctime>
#include <filesystem>
#include <string>
#include <vector>

namespace buddhabrot {

// Compiled to WebAssembly, for the page or for Node.
#ifdef __EMSCRIPTEN__
inline constexpr bool kIsWebBuild = true;
#else
inline constexpr bool kIsWebBuild = false;
#endif

// Sets the process up as its system needs, and returns the arguments after the program's name, in UTF-8.
std::vector<std::string> begin_process(int argc, char** argv);

// The width of the terminal on standard error, or 0 if that is not a terminal.
int terminal_columns();

std::tm local_time_now();

// Empty if the system does not say.
std::filesystem::path executable_folder();

// Loads a shared library for good, and returns one of its symbols. Throws std::runtime_error with the cause.
void* load_symbol(const std::filesystem::path& library, const char* name);

}  // namespace buddhabrot
