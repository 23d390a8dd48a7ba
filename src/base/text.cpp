#include "base/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <vector>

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

struct Encoding {
    std::size_t unit_bytes = 1;
    bool big_endian = false;
};

// By the byte-order mark, or else by the zeros around a first character that is ASCII.
Encoding detect_encoding(std::string_view bytes) {
    using namespace std::string_view_literals;
    if (bytes.size() >= 4) {
        if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.substr(1, 3) == "\0\0\0"sv) return {4, false};
        if (bytes.starts_with("\0\0"sv)) return {4, true};
    }
    if (bytes.size() >= 2) {
        if (bytes.starts_with("\xff\xfe") || bytes[1] == 0) return {2, false};
        if (bytes.starts_with("\xfe\xff") || bytes[0] == 0) return {2, true};
    }
    return {};
}

void append_utf8(std::string& text, char32_t code) {
    if (code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) code = 0xfffd;
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const int following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((0xff80U >> following) | (code >> (6 * following)));
    for (int i = following - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3f));
}

std::string to_utf8(std::string_view bytes) {
    const Encoding encoding = detect_encoding(bytes);
    if (encoding.unit_bytes == 1) return std::string(bytes);
    const auto unit = [&](std::size_t index) {
        char32_t code = 0;
        for (std::size_t i = 0; i < encoding.unit_bytes; ++i) {
            const std::size_t offset = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
            code = code << 8 | static_cast<unsigned char>(bytes[index * encoding.unit_bytes + offset]);
        }
        return code;
    };
    std::string text;
    const std::size_t units = bytes.size() / encoding.unit_bytes;
    for (std::size_t i = 0; i < units; ++i) {
        char32_t code = unit(i);
        if (code >> 10 == 0xd800 >> 10 && i + 1 < units && unit(i + 1) >> 10 == 0xdc00 >> 10) {
            code = 0x10000 + ((code & 0x3ff) << 10 | (unit(++i) & 0x3ff));
        }
        append_utf8(text, code);
    }
    return text;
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

std::optional<double> parse_number(std::string_view text) {
    text = trimmed(text);
    if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(number)) return std::nullopt;
    return number;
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

std::string decode_text(std::string_view bytes) {
    const std::string utf8 = to_utf8(bytes);
    std::string_view rest = utf8;
    while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
    std::string text;
    text.reserve(rest.size());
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
