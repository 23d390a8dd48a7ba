// Writes a rendering in the format that the file's extension names: .png, .exr, .npy, .ckpt or .toml (the scene).
#pragma once

#include <atomic>
#include <filesystem>

#include "io/rendering.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

enum class Format { kPng, kExr, kNpy, kCheckpoint, kScene };

// By the extension, in any letter case. Throws an InputError for any other.
Format format_of(const std::filesystem::path& path);

struct OutputOptions {
    int png_bits = 8;  // or 16
    // For a PNG that is just what a window shows. Null: measured from the density.
    const Levels* levels = nullptr;
    // Once this is set, the writer soon throws, and the target stays as it was.
    const std::atomic<bool>* cancelled = nullptr;
};

// Call before the work: throws an InputError if the extension is unknown or the file cannot be written, or if it
// would replace a damaged checkpoint.
void check_output(const std::filesystem::path& path);

// Writes the density as it is, and replaces the file only once the new one is whole. Needs little memory beyond the
// rendering's own.
void write_output(const std::filesystem::path& path, const Rendering& rendering, const OutputOptions& options = {});

// The same, with a PNG denoised as the look says.
void export_rendering(const std::filesystem::path& path, Rendering rendering, const OutputOptions& options = {});

}  // namespace buddhabrot
