#include "render/memory.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/allowance.hpp"
#include "base/errors.hpp"
#include "base/system/limits.hpp"
#include "base/text.hpp"
#include "film/staging_buffer.hpp"
#include "sampling/domain.hpp"

namespace buddhabrot {
namespace {

// Generous bounds on a plan's cells, and on a thread's queues and carries.
constexpr std::size_t kPlannerBytes = std::size_t{64} << 20;
constexpr std::size_t kWorkerBytes = std::size_t{8} << 20;
// A window denoises while it samples, in at most 16 floats a pixel and 2²² pixels at a time (tone/scratch.cpp). A file
// is denoised after the film has been freed.
constexpr std::size_t kDenoiserBytesPerPixel = 16 * sizeof(float);
constexpr std::size_t kMostDenoiserBytes = kDenoiserBytesPerPixel << 22;
// The second replica and the error image double a render's memory. A file gets them up to twice full HD, and beyond
// that if it then fits in memory this many times over, as a video's frames have to. A window gets them up to twice 4K.
constexpr std::size_t kMemoryOverHalves = 3;
constexpr std::size_t kMostPixelsWithHalves = 1 << 22;
constexpr std::size_t kMostLivePixelsWithHalves = 1 << 24;

// Of everything but the staging buffers.
std::size_t fixed_bytes(const FilmLayout& layout, const RenderOptions& options) {
    const std::size_t pixels = Size{layout.columns.pixels, layout.rows.pixels}.pixels();
    // The low words of every plane, and the high words of one.
    const std::size_t gpu_planes = options.device == Device::kCpu ? 0 : layout.layers + 1;
    const std::size_t denoiser = options.live ? std::min(pixels * kDenoiserBytesPerPixel, kMostDenoiserBytes) : 0;
    return denoiser + Film::memory_bytes(layout, most_pixels_with_halves(layout, options)) +
           options.cpu_threads() * kWorkerBytes + kPlannerBytes +
           gpu_planes * layout.plane_bins() * sizeof(std::int32_t) + estimate_bytes(layout, options);
}

}  // namespace

FilmLayout film_layout(const Subject& subject, const RenderOptions& options) {
    return {subject, options.sampler == SamplerKind::kFast && is_mirror_symmetric(simplified(subject.fractal))};
}

std::size_t most_pixels_with_halves(const FilmLayout& layout, const RenderOptions& options) {
    if (options.live) return kMostLivePixelsWithHalves;
    const std::size_t values = Size{layout.columns.pixels, layout.rows.pixels}.pixels() * layout.layers;
    const std::size_t bytes = Film::memory_bytes(layout, SIZE_MAX) + 2 * values * sizeof(float);
    return options.keeps_halves || bytes <= memory_allowance() / kMemoryOverHalves ? SIZE_MAX : kMostPixelsWithHalves;
}

std::size_t estimate_bytes(const FilmLayout& layout, const RenderOptions& options) {
    const std::size_t pixels = Size{layout.columns.pixels, layout.rows.pixels}.pixels();
    return (pixels <= most_pixels_with_halves(layout, options) ? 2 : 1) * pixels * layout.layers * sizeof(float);
}

// All threads together get a quarter of the memory, or half of what the rest of the render leaves if that is less.
std::size_t staging_bytes(const FilmLayout& layout, const RenderOptions& options) {
    if (options.staging_bytes) return *options.staging_bytes;
    const std::size_t all = memory_allowance();
    return std::min(all / 4, (all - std::min(all, fixed_bytes(layout, options))) / 2) / options.cpu_threads();
}

std::size_t render_memory_bytes(const Subject& subject, const RenderOptions& options) {
    if (!fits_in_film(subject.size))
        return subject.size.pixels() * subject.layers.size() * (sizeof(std::int64_t) + sizeof(float));
    const FilmLayout layout = film_layout(subject, options);
    return fixed_bytes(layout, options) +
           options.cpu_threads() * StagingBuffer::memory_bytes(layout, staging_bytes(layout, options));
}

void check_fits_in_memory(const Subject& subject, std::size_t other_bytes, const RenderOptions& options) {
    const auto needed = static_cast<double>(render_memory_bytes(subject, options) + other_bytes);
    const auto usable = static_cast<double>(usable_memory_bytes());
    if (needed <= usable && fits_in_film(subject.size)) return;
    const std::string cause =
        needed <= usable ? "is past the limit of 2 billion pixels"
                         : fmt::format("needs {} of memory, and there is {}", bytes_text(needed), bytes_text(usable));
    throw InputError(fmt::format(
        "an image of {}x{} with {} layer{} {}; choose a smaller size, or render it to a .tif alone, which can have any "
        "size",
        subject.size.width, subject.size.height, subject.layers.size(), subject.layers.size() == 1 ? "" : "s", cause));
}

}  // namespace buddhabrot
