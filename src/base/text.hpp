// Small things about text. None of them depends on the locale.
#pragma once

#include <cstdio>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace buddhabrot {

inline bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

// Of the ASCII letters.
std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);
// Without the empty parts.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);
std::string replaced(std::string text, std::string_view from, std::string_view to);

// Takes a number from the start of the text, if there is one. One that is beyond a double is infinite, or 0.
std::optional<double> take_number(std::string_view& text);
// The whole text as a finite number, in plain or scientific notation.
std::optional<double> parse_number(std::string_view text);

// "; did you mean NAME?" if one of `names` is close to `word`, or else nothing.
std::string suggestion(std::string_view word, std::span<const std::string_view> names);

// With control characters as escapes, so that text from a file cannot drive a terminal.
std::string printable(std::string_view text);
// Prints it so, as one line. It never throws: nobody may be reading.
void say(std::string_view line, std::FILE* stream = stderr);

// UTF-8 without a byte-order mark and with \n line ends, from any line ends, and from UTF-16 or -32 if a mark says so.
// Bytes of other encodings pass through unchanged. Its InputError does not name the file.
std::string decode_text(std::string_view bytes);

// "3.2 GB", "1.5 M" and "2:05".
std::string bytes_text(double bytes);
std::string count_text(double count);
std::string duration_text(double seconds);

}  // namespace buddhabrot
