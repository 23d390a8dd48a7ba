// JPEG images tagged sRGB, with a scene in their comments.
#pragma once

#include <filesystem>
#include <istream>

#include "io/picture_rows.hpp"

namespace buddhabrot {

inline constexpr std::string_view kJpegMagic = "\377\330\377";
inline constexpr int kLongestJpegSide = 65500;

// The rows are RGB. A `dpi` of 0 is none.
void write_jpeg(const std::filesystem::path& path, Size size, const RowSource<std::uint8_t>& rows,
                std::string_view scene_text, int dpi);

// Throws an InputError if the file is damaged or holds no scene. Stops where the pixels begin.
std::string jpeg_scene_text(std::istream& file, const std::string& name);

}  // namespace buddhabrot
