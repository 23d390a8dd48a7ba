// How much memory a render takes, and how it shares out what there is.
#pragma once

#include "film/layout.hpp"
#include "render/render.hpp"

namespace buddhabrot {

// That of the render's film. Throws an InputError unless it fits_in_film().
FilmLayout film_layout(const Subject& subject, const RenderOptions& options = {});

// Up to this size, a render's film has an error image.
std::size_t most_pixels_with_halves(const FilmLayout& layout, const RenderOptions& options);

// Of an Estimate's images.
std::size_t estimate_bytes(const FilmLayout& layout, const RenderOptions& options);

// For each thread's StagingBuffer.
std::size_t staging_bytes(const FilmLayout& layout, const RenderOptions& options);

}  // namespace buddhabrot
