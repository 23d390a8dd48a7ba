#pragma once

#include <optional>
#include <string>

#include "scene/subject.hpp"

namespace buddhabrot {

// A warning, if a render of this subject is known to look wrong for far longer than its noise suggests.
std::optional<std::string> caveat_of(const Subject& subject);

}  // namespace buddhabrot
