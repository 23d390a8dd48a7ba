// The writers of image files, and the readers of the scenes in them. Each library has a source file of its own.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <istream>
#include <span>
#include <string>
#include <string_view>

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

// CRC-32, which starts at 0.
std::uint32_t extend_checksum(std::uint32_t checksum, std::string_view bytes);

// A picture whose rows are made while it is written, so that it needs little memory.
struct Raster {
    Size size;
    // Fills the bytes with as many whole rows as they hold, from `first_row` down.
    std::function<void(int first_row, std::span<std::uint8_t> bytes)> rows{};
    Channels channels = Channels::kRgb;
    int bits = 8;  // or 16

    std::size_t pixel_bytes() const { return static_cast<std::size_t>(channels) * bits / 8; }
    std::size_t row_bytes() const { return pixel_bytes() * size.width; }
    // In slices of whole rows, or a row at a time.
    void for_each_slice(const std::function<void(std::span<std::uint8_t>)>& take) const;
    void for_each_row(const std::function<void(std::uint8_t*)>& take) const;
};

// `developer` must outlive it.
Raster raster_of(const Developer& developer, Channels channels, int bits, const std::atomic<bool>* cancelled = nullptr);

// Calls `visit` with the bytes as a span of std::uint8_t or of std::uint16_t.
void visit_samples(std::span<std::uint8_t> bytes, int bits, const auto& visit) {
    bits == 8 ? visit(bytes) : visit(std::span(reinterpret_cast<std::uint16_t*>(bytes.data()), bytes.size() / 2));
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

// The writers of pictures tag them as sRGB, and take a `dpi` of 0 for none. The readers throw an InputError if the file
// is damaged or holds no scene, and never decode the pixels.

// PNG has the scene in a text chunk.
inline constexpr std::string_view kPngMagic = "\211PNG\r\n\032\n";

void write_png(const std::filesystem::path& path, const Raster& raster, std::string_view scene_text, int dpi);
// From finished pixels, whose length tells their bits.
void write_png(const std::filesystem::path& path, Size size, std::span<const std::uint8_t> rgb,
               std::string_view scene_text);
std::string png_scene_text(const std::filesystem::path& path);

// JPEG has it in comments, and takes only RGB of 8 bits.
inline constexpr std::string_view kJpegMagic = "\377\330\377";
inline constexpr int kLongestJpegSide = 65500;

void write_jpeg(const std::filesystem::path& path, const Raster& raster, std::string_view scene_text, int dpi);
std::string jpeg_scene_text(std::istream& file, const std::string& name);

// TIFF has it as the description of its one, compressed page.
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

// It is a BigTIFF if it could outgrow a classic one.
void write_tiff_as(TiffLayout layout, const std::filesystem::path& path, const Raster& raster,
                   std::string_view scene_text, int dpi);
inline void write_tiff(const std::filesystem::path& path, const Raster& raster, std::string_view scene_text, int dpi) {
    write_tiff_as(tiff_layout(raster.size), path, raster, scene_text, dpi);
}
std::string tiff_scene_text(std::istream& file, const std::string& name);

// OpenEXR images of the density itself, a float channel for each layer, with a scene in the header.
inline constexpr std::string_view kExrMagic = "v/1\001";

// `alpha` may be empty. The layers count as already multiplied by it, as the format has it.
void write_exr(const std::filesystem::path& path, const Density& density, std::span<const float> alpha,
               const std::string& scene_text, const std::atomic<bool>* cancelled = nullptr);
std::string exr_scene_text(const std::filesystem::path& path);

}  // namespace buddhabrot
