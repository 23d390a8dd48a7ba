// RGB and RGBA images tagged sRGB, with a scene in a text chunk.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "io/picture_rows.hpp"

namespace buddhabrot {

inline constexpr std::string_view kPngMagic = "\211PNG\r\n\032\n";

// A `dpi` of 0 is none.
template <class Sample>
void write_png(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
               std::string_view scene_text, int dpi = 0);

// From finished pixels.
void write_png(const std::filesystem::path& path, Size size, std::span<const std::uint8_t> rgb,
               std::string_view scene_text);

// Throws an InputError if the file is damaged or holds no scene. Never decodes the pixels.
std::string png_scene_text(const std::filesystem::path& path);

}  // namespace buddhabrot
