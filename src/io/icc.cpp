#include "io/images.hpp"

#include <lcms2.h>

#include <memory>
#include <new>

namespace buddhabrot {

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
