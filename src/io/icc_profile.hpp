#pragma once

#include <string>

namespace buddhabrot {

// sRGB as an ICC profile, for the formats that have no shorter way to say it.
std::string srgb_profile();

}  // namespace buddhabrot
