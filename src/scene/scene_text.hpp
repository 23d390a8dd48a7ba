// Scenes as TOML text. What these return is valid; anything else is an InputError with place, line and cause.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "scene/scene.hpp"

namespace buddhabrot {

inline constexpr int kSceneVersion = 1;
inline constexpr std::size_t kMaxSceneBytes = std::size_t{1} << 20;

// With every key, so that it reads back exactly, whatever a later version's defaults are.
std::string scene_to_text(const Scene& scene);
// For editing by hand: without the keys that have a value which no default has ever moved.
std::string scene_to_short_text(const Scene& scene);

// `bytes` are as they were saved, in UTF-8, -16 or -32. `place` is what messages call them: a file, or "clipboard".
Scene scene_from_text(std::string_view bytes, std::string_view place, bool* states_size = nullptr);

// For the scene in a picture or a checkpoint, which has every key that existed when it was written. Keys that came
// later get the value with which it looks as it did, and not their default.
Scene scene_from_stored_text(std::string_view bytes, std::string_view place);

// Applies changes such as "view.span=0.5", "view.center=-1,0.2", "layer.2.orbits=bounded" or "layer.skip=3" (to every
// layer). Naming the layer after the last adds one.
Scene with_settings(Scene scene, std::span<const std::string> assignments);

// "1920x1080". `place` is the flag or field that it came from.
Size parse_size(std::string_view text, std::string_view place);

}  // namespace buddhabrot
