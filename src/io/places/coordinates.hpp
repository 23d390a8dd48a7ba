// Coordinates as people copy them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "scene/subject.hpp"

namespace buddhabrot {

struct PastedView {
    View view;
    std::string note{};  // if it had to guess
};

// The centre's two numbers and the span, exactly.
std::string coordinates_text(const View& view);

// Moves `view` to a centre, with or without a span or a zoom, or to a box. docs/viewer.md has them. Unset for any
// other text.
std::optional<PastedView> with_coordinates(View view, std::string_view text);

}  // namespace buddhabrot
