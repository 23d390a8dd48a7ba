// What --json prints. It is here because this folder compiles toml++ anyway, whose formatter writes it.
#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace buddhabrot {

// Json::Object{{"span", 0.5}, {"center", Json::Array{-1.0, 0.25}}}
// NOLINTBEGIN(google-explicit-constructor)
struct Json {
    using Array = std::vector<Json>;
    using Object = std::vector<std::pair<std::string, Json>>;

    Json(bool flag) : value(flag) {}
    Json(std::signed_integral auto number) : value(std::int64_t{number}) {}
    Json(std::unsigned_integral auto number) : value(std::uint64_t{number}) {}
    Json(double number) : value(number) {}
    Json(std::string text) : value(std::move(text)) {}
    Json(const char* text) : value(std::string(text)) {}
    Json(Array array) : value(std::move(array)) {}
    Json(Object object) : value(std::move(object)) {}

    std::variant<bool, std::int64_t, std::uint64_t, double, std::string, Array, Object> value;
};
// NOLINTEND(google-explicit-constructor)

// On one line, with its line end. Keys keep their order, and numbers read back exactly.
std::string json_line(const Json& json);

}  // namespace buddhabrot
