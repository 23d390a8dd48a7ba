#include "io/output.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/atomic_file.hpp"
#include "io/bytes.hpp"
#include "io/checkpoint.hpp"
#include "io/exr.hpp"
#include "io/png.hpp"
#include "scene/scene_text.hpp"
#include "tone/denoise.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

// With a comment on the samples, which a reader passes over.
std::string image_scene_text(const Rendering& rendering) {
    constexpr std::size_t kMostSeeds = 100;
    std::vector<std::uint64_t> seeds;
    for (const SampleStream& each : rendering.streams) {
        if (seeds.size() < kMostSeeds && std::count(seeds.begin(), seeds.end(), each.seed) == 0)
            seeds.push_back(each.seed);
    }
    std::string text = scene_to_text(rendering.scene);
    if (seeds.empty()) return text;
    return fmt::format("{}\n# {} samples, seed {}\n", text, rendering.estimate.samples, fmt::join(seeds, ", "));
}

Developer developer_of(const Rendering& rendering, const OutputOptions& options) {
    const Density& density = rendering.estimate.density;
    return {density, rendering.scene,
            options.levels != nullptr ? *options.levels
                                      : measure_levels(density, rendering.scene, rendering.estimate.error)};
}

template <class Sample>
void write_picture(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    const Developer developer = developer_of(rendering, options);
    const Channels channels = rendering.scene.look.transparent ? Channels::kRgba : Channels::kRgb;
    const auto rows = [&](int first_row, std::span<Sample> samples) {
        throw_if_cancelled(options.cancelled);
        developer.rows(first_row, samples, channels);
    };
    write_png<Sample>(path, developer.size(), channels, rows, image_scene_text(rendering));
}

void write_npy(const fs::path& path, const Density& density, const std::atomic<bool>* cancelled) {
    constexpr std::string_view kMagicAndVersion{"\223NUMPY\001\000", 8};
    // Pads the three parts to 128 bytes, since NumPy aligns the values to 64.
    constexpr std::uint16_t kHeaderBytes = 118;
    std::string header = fmt::format("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}, {}), }}",
                                     density.layers, density.size.height, density.size.width);
    header.resize(kHeaderBytes, ' ');
    header.back() = '\n';
    AtomicFile file(path);
    file.write(kMagicAndVersion);
    file.write(bytes_of_number(kHeaderBytes));
    file.write(header);
    constexpr std::size_t kPieceBytes = std::size_t{64} << 20;
    const std::string_view values = bytes_of<float>(density.values);
    for (std::size_t first = 0; first < values.size(); first += kPieceBytes) {
        throw_if_cancelled(cancelled);
        file.write(values.substr(first, kPieceBytes));
    }
    file.commit();
}

}  // namespace

Format format_of(const fs::path& path) {
    const std::string extension = extension_of(path);
    if (extension == ".png") return Format::kPng;
    if (extension == ".exr") return Format::kExr;
    if (extension == ".npy") return Format::kNpy;
    if (extension == ".ckpt") return Format::kCheckpoint;
    if (extension == ".toml") return Format::kScene;
    throw InputError(
        fmt::format("cannot write {}: the extension picks the format, and must be .png, .exr, .npy, "
                    ".ckpt or .toml",
                    path.string()));
}

void check_output(const fs::path& path) {
    const Format format = format_of(path);
    check_writable(path);
    if (format != Format::kCheckpoint || !fs::exists(path)) return;
    try {
        verify_checkpoint(path);
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}. It is left as it is: move it away, or choose another name", error.what()));
    }
}

void write_output(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    const Format format = format_of(path);
    const Density& density = rendering.estimate.density;
    const Subject& subject = rendering.scene.subject;
    if (format != Format::kScene &&
        (density.size != subject.size || density.layers != static_cast<int>(subject.layers.size()))) {
        throw std::invalid_argument("the density to be written is not that of its scene");
    }
    switch (format) {
        case Format::kPng:
            return options.png_bits == 16 ? write_picture<std::uint16_t>(path, rendering, options)
                                          : write_picture<std::uint8_t>(path, rendering, options);
        case Format::kExr:
            return write_exr(
                path, density,
                rendering.scene.look.transparent ? developer_of(rendering, options).alpha() : std::vector<float>{},
                image_scene_text(rendering), options.cancelled);
        case Format::kNpy:
            return write_npy(path, density, options.cancelled);
        case Format::kCheckpoint:
            return write_checkpoint(path, rendering, options.cancelled);
        case Format::kScene:
            return write_file(path, scene_to_text(rendering.scene));
    }
}

void export_rendering(const fs::path& path, Rendering rendering, const OutputOptions& options) {
    if (format_of(path) == Format::kPng) denoise(rendering.estimate, rendering.scene.look.denoise, options.cancelled);
    throw_if_cancelled(options.cancelled);
    write_output(path, rendering, options);
}

}  // namespace buddhabrot
