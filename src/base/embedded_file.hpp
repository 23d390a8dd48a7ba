#pragma once

#include <span>
#include <string_view>

namespace buddhabrot {

// A file compiled into the executable by scripts/cmake/embed.cmake.
struct EmbeddedFile {
    std::string_view name;
    std::string_view bytes;
};

}  // namespace buddhabrot
