// Animations as TOML. docs/rendering.md defines the format.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "animation/animation.hpp"

namespace buddhabrot {

// `origin` names the text in errors.
Animation parse_animation(std::string_view text, const std::string& origin);
std::string animation_to_toml(const Animation& animation);

// `source` is a file, or the name of a shipped animation.
Animation load_animation(const std::string& source);

struct ShippedAnimation {
    std::string name;
    std::string description;
    std::string_view text;
};
std::vector<ShippedAnimation> shipped_animations();

}  // namespace buddhabrot
