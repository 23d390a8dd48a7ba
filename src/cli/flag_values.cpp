#include "cli/flag_values.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include <algorithm>
#include "base/errors.hpp"
#include "base/text.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {

double positive_number(std::string_view flag, std::string_view text, double most) {
    const auto number = parse_number(text);
    if (number && *number > 0 && *number <= most) return *number;
    throw InputError(fmt::format("{} must be a number above 0 and up to {}, not \"{}\"{}", flag, most, text,
                                 text.find(',') != std::string_view::npos ? kDecimalCommaHint : ""));
}

std::uint64_t whole_number(std::string_view flag, std::string_view text, std::uint64_t least, std::uint64_t most) {
    std::string digits(trimmed(text));
    std::erase(digits, '_');
    // Digits are read exactly, which a double could not do for a large seed.
    std::uint64_t whole = 0;
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), whole);
    bool valid = error == std::errc{} && end == digits.data() + digits.size();
    if (const double real = parse_number(digits).value_or(-1); !valid && real >= 0 && real < 0x1p64) {
        whole = static_cast<std::uint64_t>(real);
        valid = real == std::floor(real);
    }
    if (valid && whole >= least && whole <= most) return whole;
    throw InputError(fmt::format("{} must be a whole number from {} to {}, not \"{}\"", flag, least, most, text));
}

int one_of(std::string_view flag, std::string_view text, const std::vector<std::string_view>& words) {
    const auto found = std::ranges::find(words, lower_case(text));
    if (found != words.end()) return static_cast<int>(found - words.begin());
    throw InputError(fmt::format("{} must be {} or {}, not \"{}\"", flag,
                                 fmt::join(words.begin(), words.end() - 1, ", "), words.back(), text));
}

}  // namespace buddhabrot
