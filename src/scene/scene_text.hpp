// Scenes as TOML text. What these return is valid; anything else is an InputError with place, line and cause.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "scene/scene.hpp"
#include "scene/settings.hpp"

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
Scene with_settings(Scene scene, std::span<const std::string> assignments, std::string_view place = "--set");

// "1920x1080". `place` is the flag or field that it came from.
Size parse_size(std::string_view text, std::string_view place);

// What scene files and --set have in common: from a user's keys and words to a valid scene.

inline constexpr int kEveryLayer = -1;
inline constexpr std::string_view kDecimalCommaHint = "; write decimals with a point, as in 0.5, not with a comma";

struct Change {
    Slot slot;  // its layer can be kEveryLayer
    Value value;
    std::string place;  // starts a message about it
};

using Names = std::span<const std::string_view>;

// In any letter case. Refuses an unknown key, and suggests the nearest, which outside a table may be in `other_keys`.
const Setting& named_setting(std::string_view table, std::string_view name, std::string_view place,
                             Names other_keys = {});
// The index of layer "1" to "8". Unset if `word` is not a number at all.
std::optional<int> layer_index(std::string_view word, std::string_view place);

// A choice or "auto" in any letter case, or else the word itself, for validation to refuse.
Value word_value(const Setting& setting, std::string_view word);
// Appends the channels of "#rrggbb" or "#rgb". False if it is neither.
bool append_color(Numbers& numbers, std::string_view word);

// Gives the scene at least `layers` layers and makes the changes in order. A default look follows the new layers.
// `place` starts a message that no one change is to blame for. Returns the settings that were named.
std::vector<Slot> apply_changes(Scene& scene, const std::vector<Change>& changes, std::size_t layers,
                                std::string_view place);

// Whether one look suits both: they agree in being Julia Buddhabrots, and in each layer's orbits and weight.
bool are_of_one_kind(const Subject& first, const Subject& second);
bool is_named(std::string_view key, std::span<const Slot> named);

// Makes the look show its own gradient.
void select_gradient(Look& look);
// Giving a gradient selects it, unless the colormap or the colouring is `named` too.
void select_named_gradient(Look& look, std::span<const Slot> named);

}  // namespace buddhabrot
