#include "base/text.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <utf8cpp/utf8.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/errors.hpp"

namespace buddhabrot {
namespace {

// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> older(b.size() + 1);
    std::vector<std::size_t> previous(b.size() + 1);
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (std::size_t i = 1; i <= a.size(); ++i) {
        older.swap(previous);
        previous.swap(row);
        row[0] = i;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
    }
    return row.back();
}

template <class Unit>
std::basic_string<Unit> code_units(std::string_view bytes) {
    const bool is_big_endian = !bytes.starts_with('\xff');
    std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
    for (std::size_t at = 0; at < units.size() * sizeof(Unit); ++at) {
        const std::size_t place = is_big_endian ? sizeof(Unit) - 1 - at % sizeof(Unit) : at % sizeof(Unit);
        units[at / sizeof(Unit)] |= Unit{static_cast<unsigned char>(bytes[at])} << (8 * place);
    }
    return units;
}

std::string to_utf8(std::string_view bytes) try {
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
        return utf8::utf32to8(code_units<char32_t>(bytes));
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff"))
        return utf8::utf16to8(code_units<char16_t>(bytes));
    if (bytes.substr(0, bytes.find('\n')).find('\0') != std::string_view::npos)
        throw InputError("has zero bytes, so it is not text, or is UTF-16 with no byte-order mark; save it as UTF-8");
    return std::string(bytes);
} catch (const utf8::exception&) {
    throw InputError("has a damaged letter of UTF-16 or UTF-32; save it as UTF-8");
}

std::string with_prefix(double amount, std::string_view unit) {
    constexpr std::string_view kPrefixes = "kMGTPE";
    std::size_t steps = 0;
    for (; amount >= 999.5 && steps < kPrefixes.size(); ++steps) amount /= 1000;
    const std::string_view prefix = steps == 0 ? "" : kPrefixes.substr(steps - 1, 1);
    return std::string(trimmed(fmt::format("{:.3g} {}{}", amount, prefix, unit)));
}

}  // namespace

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower) {
        if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return lower;
}

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view kSpace = " \t\r\n";
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(kSpace)));
    return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> parts;
    for (std::size_t start = text.find_first_not_of(separators); start != std::string_view::npos;) {
        const std::size_t end = text.find_first_of(separators, start);
        parts.push_back(text.substr(start, end - start));
        start = text.find_first_not_of(separators, end);
    }
    return parts;
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
        text.replace(at, from.size(), to);
    }
    return text;
}

std::optional<double> take_number(std::string_view& text) {
    double number = 0;
    const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), number);
    if (error == std::errc::invalid_argument) return std::nullopt;
    text.remove_prefix(end - text.data());
    return number;
}

std::optional<double> parse_number(std::string_view text) {
    text = trimmed(text);
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    const std::optional<double> number = take_number(text);
    return number && text.empty() && std::isfinite(*number) ? number : std::nullopt;
}

std::string suggestion(std::string_view word, std::span<const std::string_view> names) {
    constexpr std::size_t kLongestWord = 64;
    const std::string typed = lower_case(word.substr(0, kLongestWord));
    std::string_view nearest;
    std::size_t least = kLongestWord;
    for (const std::string_view name : names) {
        const std::size_t distance = edit_distance(typed, lower_case(name));
        const bool close = distance <= std::max<std::size_t>(1, (std::max(typed.size(), name.size()) + 1) / 3) ||
                           (typed.size() >= 3 && lower_case(name).find(typed) != std::string::npos);
        if (close && distance < least) {
            nearest = name;
            least = distance;
        }
    }
    return nearest.empty() ? "" : fmt::format("; did you mean {}?", nearest);
}

std::string printable(std::string_view text) {
    std::string safe;
    for (const char letter : text) {
        const auto code = static_cast<unsigned char>(letter);
        safe += code < 0x20 || code == 0x7f ? fmt::format("\\x{:02x}", code) : std::string(1, letter);
    }
    return safe;
}

void say(std::string_view line, std::FILE* stream) {
    // In one piece: MinGW's fprintf hands a console single bytes, which breaks up letters of UTF-8.
    std::fputs((printable(line) + "\n").c_str(), stream);
    std::fflush(stream);
}

std::string decode_text(std::string_view bytes) {
    const std::string utf8 = to_utf8(bytes);
    std::string_view rest = utf8;
    while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
    std::string text;
    for (std::size_t i = 0; i < rest.size(); ++i) {
        if (rest.substr(i, 2) != "\r\n") text += rest[i] == '\r' ? '\n' : rest[i];
    }
    return text;
}

std::string bytes_text(double bytes) {
    return with_prefix(bytes, "B");
}

std::string count_text(double count) {
    return with_prefix(count, "");
}

std::string duration_text(double seconds) {
    const long long whole = std::llround(std::clamp(seconds, 0.0, 1e12));
    if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
    return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace buddhabrot
