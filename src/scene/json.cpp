#include "scene/json.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <sstream>

#include "base/text.hpp"

namespace buddhabrot {
namespace {

// TOML's integers are signed, and a seed can need all 64 bits. So an unsigned number goes through the formatter as a
// string between two of these control characters, which are then removed with its quotes.
constexpr char kNumberMark = '\1';
// A TOML table sorts its keys, so each goes through the formatter with its place in front of it.
constexpr int kPlaceDigits = 4;

void append_json(toml::array& list, const Json& json) {
    const auto append = [&]<class Type>(const Type& value) {
        if constexpr (std::is_same_v<Type, Json::Array>) {
            toml::array elements;
            for (const Json& element : value) append_json(elements, element);
            list.push_back(std::move(elements));
        } else if constexpr (std::is_same_v<Type, Json::Object>) {
            toml::table members;
            for (const auto& [key, member] : value) {
                toml::array one;
                append_json(one, member);
                members.insert(fmt::format("{:0{}}{}", members.size(), kPlaceDigits, key), std::move(one.front()));
            }
            list.push_back(std::move(members));
        } else if constexpr (std::is_same_v<Type, std::uint64_t>) {
            list.push_back(kNumberMark + std::to_string(value) + kNumberMark);
        } else {
            list.push_back(value);
        }
    };
    std::visit(append, json.value);
}

}  // namespace

std::string json_line(const Json& json) {
    toml::array one;
    append_json(one, json);
    std::ostringstream stream;
    stream << toml::json_formatter(one.front(), toml::format_flags::quote_infinities_and_nans);
    // The formatter gives each value a line. Line ends within strings are escaped.
    const std::string lines = replaced(replaced(stream.str(), R"("\u0001)", ""), R"(\u0001")", "");
    std::string joined;
    for (const std::string_view line : split(lines, "\n")) {
        std::string part(trimmed(line));
        const std::size_t quote = part.find('"', 1);
        const bool has_key =
            quote != std::string::npos && part[quote - 1] != '\\' && part.compare(quote, 3, "\" :") == 0;
        // "0001key" : becomes "key":
        if (has_key) part.erase(quote + 1, 1).erase(1, kPlaceDigits);
        joined += joined.ends_with(',') ? " " + part : part;
    }
    return joined + "\n";
}

}  // namespace buddhabrot
