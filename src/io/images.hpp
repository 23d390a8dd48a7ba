// The writers of image files, and the readers of the scenes in them. Each library has a source file of its own.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <istream>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"
#include "film/estimate.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {

static_assert(std::endian::native == std::endian::little, "numbers go to files as they lie in memory");

template <class T>
std::string_view bytes_of(std::span<const T> values) {
    return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

template <class Number>
std::string_view bytes_of_number(const Number& number) {
    return bytes_of(std::span<const Number>(&number, 1));
}

// Fills the span with as many whole rows as it holds, from `first_row` down. Sample is std::uint8_t or std::uint16_t.
template <class Sample>
using RowSource = std::function<void(int first_row, std::span<Sample> samples)>;

// Calls take(samples) for each band of whole rows, so that it needs little memory.
template <class Sample, class Take>
void for_each_band(Size size, Channels channels, const RowSource<Sample>& rows, const Take& take) {
    constexpr int kBandPixels = 1 << 21;
    const int band_rows = std::clamp(kBandPixels / size.width, 1, size.height);
    const std::size_t row_samples = static_cast<std::size_t>(channels) * size.width;
    std::vector<Sample> band(band_rows * row_samples);
    for (int first = 0; first < size.height; first += band_rows) {
        const int count = std::min(band_rows, size.height - first);
        rows(first, std::span(band).first(count * row_samples));
        take(std::span(band).first(count * row_samples));
    }
}

template <class Sample, class Take>
void for_each_row(Size size, Channels channels, const RowSource<Sample>& rows, const Take& take) {
    for_each_band(size, channels, rows, [&](std::span<Sample> band) {
        for (std::size_t at = 0; at < band.size(); at += static_cast<std::size_t>(channels) * size.width)
            take(&band[at]);
    });
}

// In a TIFF's description or a JPEG's comment, this tells a scene from any other text.
inline constexpr std::string_view kSceneHeading = "# buddhabrot-scene\n";

// A file that is searched for its scene. Whatever is wrong with it is an InputError that names it and its `format`.
struct ImageReader {
    std::istream& file;
    std::string name;
    std::string_view format;

    std::string read(std::size_t count) const;
    std::uint64_t number(std::size_t bytes, std::endian order = std::endian::big) const;
    void check_scene_size(std::uint64_t bytes) const;
    [[noreturn]] void refuse(std::string_view cause) const;
};
[[noreturn]] void refuse_without_scene(const std::string& name, std::string_view format);

// sRGB as an ICC profile, for the formats that have no shorter way to say it.
std::string srgb_profile();

// RGB and RGBA images tagged sRGB, with a scene in a text chunk.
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

// JPEG images tagged sRGB, with a scene in their comments.
inline constexpr std::string_view kJpegMagic = "\377\330\377";
inline constexpr int kLongestJpegSide = 65500;

// The rows are RGB. A `dpi` of 0 is none.
void write_jpeg(const std::filesystem::path& path, Size size, const RowSource<std::uint8_t>& rows,
                std::string_view scene_text, int dpi);

// Throws an InputError if the file is damaged or holds no scene. Stops where the pixels begin.
std::string jpeg_scene_text(std::istream& file, const std::string& name);

// Compressed TIFF images tagged sRGB, of one page, with a scene as their description.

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

// OpenEXR images of the density itself, a float channel for each layer, with a scene in the header.
inline constexpr std::string_view kExrMagic = "v/1\001";

// `alpha` may be empty. The layers count as already multiplied by it, as the format has it.
void write_exr(const std::filesystem::path& path, const Density& density, std::span<const float> alpha,
               const std::string& scene_text, const std::atomic<bool>* cancelled = nullptr);

// Throws an InputError if the file is truncated or holds no scene. Never decodes the pixels.
std::string exr_scene_text(const std::filesystem::path& path);

}  // namespace buddhabrot
