// OpenEXR images of the density itself, a float channel for each layer, with a scene in the header.
#pragma once

#include <atomic>
#include <filesystem>
#include <string>
#include <string_view>

#include "film/estimate.hpp"

namespace buddhabrot {

inline constexpr std::string_view kExrMagic = "v/1\001";

// `alpha` may be empty. The layers count as already multiplied by it, as the format has it.
void write_exr(const std::filesystem::path& path, const Density& density, std::span<const float> alpha,
               const std::string& scene_text, const std::atomic<bool>* cancelled = nullptr);

// Throws an InputError if the file is truncated or holds no scene. Never decodes the pixels.
std::string exr_scene_text(const std::filesystem::path& path);

}  // namespace buddhabrot
