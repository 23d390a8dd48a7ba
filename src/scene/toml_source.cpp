#include "scene/toml_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "scene/changes.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace {

constexpr std::string_view kNoBreakSpace = "\xc2\xa0";

// Of the string at the start of `text`, with its quotes. An unclosed one is left for the parser to refuse.
std::size_t string_length(std::string_view text) {
    const char quote = text[0];
    const bool multiline = text.starts_with(std::string(3, quote));
    const std::string closing(multiline ? 3 : 1, quote);
    for (std::size_t i = closing.size(); i < text.size(); ++i) {
        if (text[i] == '\n' && !multiline) return i;
        if (text[i] == '\\' && quote == '"') {
            ++i;
        } else if (text.substr(i).starts_with(closing)) {
            return multiline ? std::min(text.size(), text.find_first_not_of(quote, i)) : i + 1;
        }
    }
    return text.size();
}

}  // namespace

std::string strict_toml(std::string_view bytes, std::string_view place) {
    if (bytes.size() > kMaxSceneBytes) {
        throw InputError(fmt::format("{}: is larger than the limit of {} bytes", place, kMaxSceneBytes));
    }
    std::string text;
    try {
        text = decode_text(bytes);
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", place, error.what()));
    }
    std::string strict;
    int brackets = 0;
    int dots = 0;  // in the current key, where each is a level of nesting
    // DOS tools end a file with Ctrl-Z.
    for (std::string_view rest = std::string_view(text).substr(0, text.find_last_not_of('\x1a') + 1); !rest.empty();) {
        const char letter = rest[0];
        std::size_t length = 1;
        // A scene copied from a forum or a README often comes with its code fence.
        if (letter == '#' || rest.starts_with("```")) {
            length = std::min(rest.size(), rest.find('\n'));
        } else if (letter == '"' || letter == '\'') {
            length = string_length(rest);
            strict += rest.substr(0, length);
        } else if (rest.starts_with(kNoBreakSpace)) {
            length = kNoBreakSpace.size();
            strict += ' ';
        } else {
            if (letter == '[' || letter == '{') ++brackets;
            if (letter == ']' || letter == '}') brackets = std::max(0, brackets - 1);
            if (letter == '.') ++dots;
            if (letter == '\n' || letter == ',' || letter == '=') dots = 0;
            strict += lower_case(rest.substr(0, 1));
        }
        if (brackets + dots > kMaxNesting) {
            throw InputError(fmt::format("{}:{}: is nested deeper than the limit of {} levels", place,
                                         std::count(strict.begin(), strict.end(), '\n') + 1, kMaxNesting));
        }
        rest.remove_prefix(length);
    }
    return strict;
}

std::string syntax_hint(std::string_view text, std::size_t line) {
    for (; line > 1 && text.find('\n') != std::string_view::npos; --line) text.remove_prefix(text.find('\n') + 1);
    text = text.substr(0, text.find('\n'));
    for (const std::string_view curly : {"“", "”", "‘", "’"}) {
        if (text.find(curly) != std::string_view::npos) return "; use straight quotes";
    }
    if (text.find("−") != std::string_view::npos || text.find("–") != std::string_view::npos) {
        return "; write a minus as the plain hyphen -";
    }
    for (std::size_t i = 1; i + 1 < text.size(); ++i) {
        if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1])) {
            return fmt::format("{}, and thousands with no separator", kDecimalCommaHint);
        }
    }
    const std::size_t equals = text.find('=');
    const std::string_view value = equals == std::string_view::npos ? "" : trimmed(text.substr(equals + 1));
    if (value.starts_with('.') || value.starts_with("-.")) return "; write a digit before the point, as in 0.5";
    if (equals != std::string_view::npos && (value.empty() || (value[0] >= 'a' && value[0] <= 'z'))) {
        return "; names and colours go in quotes";
    }
    return "";
}

}  // namespace buddhabrot
