// The scene files in assets/presets, compiled in.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "scene/scene.hpp"

namespace buddhabrot {

inline constexpr std::string_view kDefaultPreset = "nebulabrot";

struct Preset {
    std::string_view name;
    std::string_view description;  // the file's first comment line
    std::string_view group;        // from the comment "Group: NAME"
    std::string_view text;

    Scene scene() const;
    // Those that only recolour another are left to the looks. They come last.
    bool is_in_menu() const { return group != "Recoloured"; }
};

// The default first, then by group and by name, with numbers in numerical order.
std::span<const Preset> presets();

// In any letter case. Null if there is none.
const Preset* find_preset(std::string_view name);

// The end of a message about an unknown name, starting with "; ".
std::string preset_suggestion(std::string_view name);

// These throw an InputError that suggests the nearest name.
const Preset& preset_named(std::string_view name);
inline Scene preset_scene(std::string_view name) {
    return preset_named(name).scene();
}

}  // namespace buddhabrot
