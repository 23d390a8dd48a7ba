// The .ckpt format, which docs/files.md defines. Whatever is wrong with a file is an InputError that names it.
#pragma once

#include <atomic>
#include <filesystem>
#include <istream>
#include <string_view>

#include "io/rendering.hpp"

namespace buddhabrot {

inline constexpr std::string_view kCheckpointMagic = "\211BBCKPT\n";
inline constexpr std::uint32_t kCheckpointVersion = 3;

// `comment` follows the text of its scene.
void write_checkpoint(const std::filesystem::path& path, const Rendering& rendering,
                      const std::atomic<bool>* cancelled = nullptr, std::string_view comment = {});

Rendering read_checkpoint(const std::filesystem::path& path);
// Refuses images of more than `most_bytes` before making room for them.
Rendering read_checkpoint(std::istream& file, std::string_view name, std::size_t most_bytes);

// All but the density and its error, of which it only checks that none is missing.
Rendering read_checkpoint_header(const std::filesystem::path& path);
std::string checkpoint_scene_text(const std::filesystem::path& path);

// Checks every checksum, in little memory.
void verify_checkpoint(const std::filesystem::path& path);

}  // namespace buddhabrot
