// The values of flags. Each function throws an InputError that names the flag and what it takes.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace buddhabrot {

double positive_number(std::string_view flag, std::string_view text, double most);
// Also takes 1e6 and 1_000_000.
std::uint64_t whole_number(std::string_view flag, std::string_view text, std::uint64_t least, std::uint64_t most);
// The index of one of the words, in any letter case.
int one_of(std::string_view flag, std::string_view text, const std::vector<std::string_view>& words);

}  // namespace buddhabrot
