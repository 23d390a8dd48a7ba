// Compressed TIFF images tagged sRGB, of one page, with a scene as their description.
#pragma once

#include <array>
#include <filesystem>
#include <istream>

#include "io/picture_rows.hpp"

namespace buddhabrot {

// In either byte order, as classic TIFF and as BigTIFF.
inline constexpr std::array<std::string_view, 4> kTiffMagics{{{"II*\0", 4}, {"II+\0", 4}, {"MM\0*", 4}, {"MM\0+", 4}}};

enum class TiffLayout {
    kStrips,  // which every print queue reads
    kTiles,   // with copies at each half size, down to a single tile, as SubIFDs
};
// Strips for whatever fits on paper, up to A0 at 600 dpi.
TiffLayout tiff_layout(Size size);

// The most of the disk that writing the file can take.
double most_tiff_bytes(Size size, std::size_t pixel_bytes);

// Holds few rows in memory. It is a BigTIFF if it could outgrow a classic one. A `dpi` of 0 is none.
template <class Sample>
void write_tiff_as(TiffLayout layout, const std::filesystem::path& path, Size size, Channels channels,
                   const RowSource<Sample>& rows, std::string_view scene_text, int dpi);

template <class Sample>
void write_tiff(const std::filesystem::path& path, Size size, Channels channels, const RowSource<Sample>& rows,
                std::string_view scene_text, int dpi) {
    write_tiff_as(tiff_layout(size), path, size, channels, rows, scene_text, dpi);
}

// Throws an InputError if the file is damaged or holds no scene. Reads only the first page's directory.
std::string tiff_scene_text(std::istream& file, const std::string& name);

}  // namespace buddhabrot
