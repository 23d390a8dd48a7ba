// Prepares a TOML file, as people save it, for a parser that takes only the strict form.
#pragma once

#include <string>
#include <string_view>

namespace buddhabrot {

inline constexpr int kMaxNesting = 16;

// UTF-8 on the same lines, without comments, and in lower case outside strings. Refuses a text that is too large or
// nested too deeply.
std::string strict_toml(std::string_view bytes, std::string_view place);

// Advice on a line that did not parse, starting with "; ", or nothing.
std::string syntax_hint(std::string_view text, std::size_t line);

}  // namespace buddhabrot
