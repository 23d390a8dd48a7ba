#include "io/images.hpp"

#include <fmt/format.h>
#include <lcms2.h>

#include <memory>
#include <new>

#include "scene/scene_text.hpp"

namespace buddhabrot {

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
    throw InputError(fmt::format("{}: {}", name, cause));
}

void refuse_without_scene(const std::string& name, std::string_view format) {
    throw InputError(fmt::format(
        "{}: this {} has no scene in it: buddhabrot did not write it, or an editor dropped the scene", name, format));
}

std::string srgb_profile() {
    const std::unique_ptr<void, decltype(&cmsCloseProfile)> profile(cmsCreate_sRGBProfile(), cmsCloseProfile);
    cmsUInt32Number size = 0;
    if (!profile || cmsSaveProfileToMem(profile.get(), nullptr, &size) == 0) throw std::bad_alloc();
    std::string bytes(size, '\0');
    if (cmsSaveProfileToMem(profile.get(), bytes.data(), &size) == 0) throw std::bad_alloc();
    // The header's date is that of the call. With 2026-01-01 in its place, equal pictures are equal files.
    return bytes.replace(24, 12, "\x07\xea\0\1\0\1\0\0\0\0\0\0", 12);
}

}  // namespace buddhabrot
