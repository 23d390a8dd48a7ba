// For readers of other TOML files that hold scenes or changes to them. It brings in toml++, which is slow to compile.
#pragma once

#include <toml++/toml.h>

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "scene/settings.hpp"

namespace buddhabrot {

// Parses a file as people save it: any Unicode encoding and line end, any bytes in comments. Bare keys come out in
// lower case. Enforces the limits on size and nesting.
toml::table parse_toml(std::string_view bytes, std::string_view place);

// "file.toml:12", for the start of a message.
std::string place_of(const toml::node& node);

// Refuses a `version` key that is not a whole number from 1 to `newest`. A file without one has version 1.
void check_version(const toml::table& table, int newest);

// Applies the scene keys in `table`, a part of what parse_toml() gave, validates the result, and returns the settings
// that it names. [[layer]] entries change the first layers in order, and [layer.2] one of them; both can add layers.
// `other_keys` are the caller's, and are passed over.
std::vector<Slot> apply_table(Scene& scene, const toml::table& table,
                              std::initializer_list<std::string_view> other_keys = {});

// The same on a new scene, whose look starts as the default one for its layers.
Scene scene_from_table(const toml::table& table, std::initializer_list<std::string_view> other_keys = {});

}  // namespace buddhabrot
