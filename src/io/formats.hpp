// The formats that a rendering is written in. A new one is a row of the table in formats.cpp, and its reader and
// writer.
#pragma once

#include <array>
#include <atomic>
#include <climits>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "io/rendering.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

struct OutputOptions {
    int bits = 8;  // or 16, where the format has it
    int dpi = 0;   // 0 for none
    // For a picture that is just what a window shows. Null: measured from the density.
    const Levels* levels = nullptr;
    // Once this is set, the writer soon throws, and the target stays as it was.
    const std::atomic<bool>* cancelled = nullptr;
};

enum class Content { kPicture, kDensity, kCheckpoint, kScene };

struct Format {
    std::string_view extension;
    Content content;
    // How its files can begin. None for text.
    std::array<std::string_view, 4> magics{};
    void (*write)(const std::filesystem::path&, const Rendering&, const OutputOptions&) = nullptr;
    // Of an image that carries its scene.
    std::string (*scene_text)(const std::filesystem::path&) = nullptr;
    // For the export dialog, which leaves out a format with no name. `help_16_bits` is empty if it has no such depth.
    std::string_view name{};
    std::string_view help{};
    std::string_view help_16_bits{};
    int longest_side = INT_MAX;

    // A picture always is, as far as its look says, and a density only on request.
    bool is_denoised(bool is_requested = false) const {
        return content == Content::kPicture || (content == Content::kDensity && is_requested);
    }
    // Whether it can be a SOURCE.
    bool opens() const {
        return scene_text != nullptr || content == Content::kCheckpoint || content == Content::kScene;
    }
};

std::span<const Format> formats();
// ".png, .exr, … or .toml"
std::string format_list();

// By the extension, in any letter case. Null for any other.
const Format* find_format(const std::filesystem::path& path);
// The same, for a file to be written. Throws an InputError for any other.
const Format& format_of(const std::filesystem::path& path);
bool is_tiff(const std::filesystem::path& path);

// What an image carries: the scene, and a TOML comment with the samples and seeds.
std::string image_scene_text(const Rendering& rendering);

// Call before the work: throws an InputError if the extension is unknown or the file cannot be written, or if it
// would replace a damaged checkpoint.
void check_output(const std::filesystem::path& path);

// Throws an InputError if the format cannot hold an image of this size.
void check_size(const std::filesystem::path& path, Size size);

// In the format that the extension names. Writes the density as it is, and replaces the file only once the new one is
// whole. Needs little memory beyond the rendering's own.
void write_output(const std::filesystem::path& path, const Rendering& rendering, const OutputOptions& options = {});

}  // namespace buddhabrot
