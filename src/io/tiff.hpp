// Tiled, compressed TIFF images tagged sRGB, with a scene as their description. Each further page is half the size of
// the one before, down to a single tile.
#pragma once

#include <array>
#include <filesystem>
#include <istream>

#include "io/picture_rows.hpp"

namespace buddhabrot {

// In either byte order, as classic TIFF and as BigTIFF.
inline constexpr std::array<std::string_view, 4> kTiffMagics{{{"II*\0", 4}, {"II+\0", 4}, {"MM\0*", 4}, {"MM\0+", 4}}};

// The most that the file can take, and that writing it takes besides.
double most_tiff_bytes(Size size, std::size_t pixel_bytes);
double tiff_scratch_bytes(Size size, std::size_t pixel_bytes);

// Holds one row of tiles in memory. It is a BigTIFF if it could outgrow a classic one. A `dpi` of 0 is none.
template <class Sample>
void write_tiff(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
                std::string_view scene_text, int dpi);

// Throws an InputError if the file is damaged or holds no scene. Reads only the first page's directory.
std::string tiff_scene_text(std::istream& file, const std::string& name);

}  // namespace buddhabrot
