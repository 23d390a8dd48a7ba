#include "io/images.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include "scene/scene_text.hpp"

namespace buddhabrot {

std::uint32_t extend_checksum(std::uint32_t checksum, std::string_view bytes) {
    return crc32_z(checksum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void Raster::for_each_slice(const std::function<void(std::span<std::uint8_t>)>& take) const {
    constexpr int kSlicePixels = 1 << 21;
    const int slice_rows = std::max(kSlicePixels / size.width, 1);
    std::vector<std::uint8_t> slice;
    for (int first = 0; first < size.height; first += slice_rows) {
        slice.resize(std::min(slice_rows, size.height - first) * row_bytes());
        rows(first, slice);
        take(slice);
    }
}

void Raster::for_each_row(const std::function<void(std::uint8_t*)>& take) const {
    for_each_slice([&](std::span<std::uint8_t> slice) {
        for (std::size_t at = 0; at < slice.size(); at += row_bytes()) take(&slice[at]);
    });
}

Raster raster_of(const Developer& developer, Channels channels, int bits, const std::atomic<bool>* cancelled) {
    const auto rows = [=, &developer](int first_row, std::span<std::uint8_t> bytes) {
        throw_if_cancelled(cancelled);
        visit_samples(bytes, bits, [&](auto samples) { developer.rows(first_row, samples, channels); });
    };
    return {developer.size(), rows, channels, bits};
}

std::string ImageReader::read(std::size_t count) const {
    std::string bytes(count, '\0');
    if (!file.read(bytes.data(), static_cast<std::streamsize>(count)))
        refuse(fmt::format("the {} is truncated", format));
    return bytes;
}

std::uint64_t ImageReader::number(std::size_t bytes, std::endian order) const {
    std::string digits = read(bytes);
    if (order == std::endian::little) std::ranges::reverse(digits);
    std::uint64_t value = 0;
    for (const char digit : digits) value = value << 8 | static_cast<unsigned char>(digit);
    return value;
}

void ImageReader::check_scene_size(std::uint64_t bytes) const {
    if (bytes > kMaxSceneBytes) refuse(fmt::format("its scene is larger than the limit of {} bytes", kMaxSceneBytes));
}

void ImageReader::refuse(std::string_view cause) const {
    throw InputError("{}: {}", name, cause);
}

void refuse_without_scene(const std::string& name, std::string_view format) {
    throw InputError("{}: this {} has no scene in it: buddhabrot did not write it, or an editor dropped the scene",
                     name, format);
}

std::string jpeg_scene_text(std::istream& file, const std::string& name) {
    constexpr int kEndOfImage = 0xD9;
    constexpr int kStartOfScan = 0xDA;
    constexpr int kComment = 0xFE;
    const ImageReader in{file, name, "JPEG"};
    if (in.read(2) != kJpegMagic.substr(0, 2)) in.refuse("is not a JPEG");
    std::string scene;
    while (true) {
        if (in.number(1) != 0xFF) in.refuse("the JPEG is damaged: a marker is missing");
        std::uint64_t marker = in.number(1);
        while (marker == 0xFF) marker = in.number(1);
        if (marker == kStartOfScan || marker == kEndOfImage) break;
        const std::string content = in.read(std::max<std::uint64_t>(in.number(2), 2) - 2);
        if (marker == kComment && content.starts_with(kSceneHeading)) scene += content.substr(kSceneHeading.size());
        in.check_scene_size(scene.size());
    }
    if (scene.empty()) refuse_without_scene(name, in.format);
    return scene;
}

// libtiff would first make room for every tag that the file claims.
std::string tiff_scene_text(std::istream& file, const std::string& name) {
    constexpr std::uint64_t kMostTags = 65535;
    constexpr std::uint64_t kDescriptionTag = 270;
    const ImageReader in{file, name, "TIFF"};
    const std::string magic = in.read(4);
    if (std::ranges::count(kTiffMagics, magic) == 0) in.refuse("is not a TIFF");
    const auto number = [&](std::size_t bytes) {
        return in.number(bytes, magic[0] == 'I' ? std::endian::little : std::endian::big);
    };
    const auto go_to = [&](std::uint64_t offset) {
        file.seekg(static_cast<std::streamoff>(std::min<std::uint64_t>(offset, INT64_MAX)));
    };
    const bool is_big = magic.find('+') != std::string::npos;
    const std::size_t word = is_big ? 8 : 4;
    go_to(word);
    go_to(number(word));
    for (std::uint64_t left = std::min(number(is_big ? 8 : 2), kMostTags); left > 0; --left) {
        const std::uint64_t tag = number(2);
        in.read(2);  // its type
        const std::uint64_t length = number(word);
        const std::uint64_t offset = number(word);
        if (tag != kDescriptionTag || length <= kSceneHeading.size()) continue;
        go_to(offset);
        if (in.read(kSceneHeading.size()) != kSceneHeading) break;
        in.check_scene_size(length - kSceneHeading.size());
        const std::string scene = in.read(length - kSceneHeading.size());
        return scene.substr(0, scene.find('\0'));
    }
    refuse_without_scene(name, in.format);
}

}  // namespace buddhabrot
