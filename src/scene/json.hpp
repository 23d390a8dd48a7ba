// What --json prints.
#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "base/text.hpp"

namespace buddhabrot {

// Keys keep their order, and numbers read back exactly.
using Json = nlohmann::ordered_json;

// On one line, with its line end, and a space after each comma and colon.
inline std::string json_line(const Json& json) {
    const std::string lines = json.dump(0, ' ', false, Json::error_handler_t::replace);
    return replaced(replaced(lines, ",\n", ", "), "\n", "") + "\n";
}

}  // namespace buddhabrot
