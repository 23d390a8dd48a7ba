#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "scene/scene.hpp"

namespace buddhabrot {

// Other programs' palettes, as the stops of a gradient.
inline constexpr std::size_t kMaxPaletteBytes = std::size_t{16} << 20;

struct Palette {
    std::vector<GradientStop> stops;
    std::string note{};  // for the user
};

// By its extension. A .ugr can have #NAME or #NUMBER after it.
bool is_palette(const std::string& source);
// These throw an InputError that names the file, and quotes no more than part of a line.
Palette load_palette(const std::string& source);
Palette read_palette(std::string_view bytes, const std::string& source);

// Makes it the look's gradient, and selects that.
void apply_palette(Look& look, const Palette& palette);

}  // namespace buddhabrot
