// Writes a rendering in the format that the file's extension names.
#pragma once

#include <filesystem>

#include "io/formats.hpp"
#include "tone/levels.hpp"

namespace buddhabrot {

// Call before the work: throws an InputError if the extension is unknown or the file cannot be written, or if it
// would replace a damaged checkpoint.
void check_output(const std::filesystem::path& path);

// Throws an InputError if the format cannot hold an image of this size.
void check_size(const std::filesystem::path& path, Size size);

// Writes the density as it is, and replaces the file only once the new one is whole. Needs little memory beyond the
// rendering's own.
void write_output(const std::filesystem::path& path, const Rendering& rendering, const OutputOptions& options = {});

}  // namespace buddhabrot
