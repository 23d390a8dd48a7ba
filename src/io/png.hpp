// RGB and RGBA images tagged sRGB, with a scene in a text chunk.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "tone/develop.hpp"

namespace buddhabrot {

inline constexpr std::string_view kPngMagic = "\211PNG\r\n\032\n";

// Fills the span with as many whole rows as it holds, from `first_row` down.
template <class Sample>
using RowSource = std::function<void(int first_row, std::span<Sample> samples)>;

// Sample is std::uint8_t or std::uint16_t. Asks for the rows in bands, so that it needs little memory.
template <class Sample>
void write_png(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
               std::string_view scene_text);

// From finished pixels.
void write_png(const std::filesystem::path& path, Size size, std::span<const std::uint8_t> rgb,
               std::string_view scene_text);

// Throws an InputError if the file is damaged or holds no scene. Never decodes the pixels.
std::string png_scene_text(const std::filesystem::path& path);

}  // namespace buddhabrot
