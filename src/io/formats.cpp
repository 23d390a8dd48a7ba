#include "io/formats.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/system/process.hpp"
#include "base/system/storage.hpp"
#include "io/checkpoint.hpp"
#include "io/images.hpp"
#include "scene/scene_text.hpp"
#include "tone/develop.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

namespace {

constexpr std::string_view kNpyMagic = "\223NUMPY";

Developer developer_of(const Rendering& rendering, const OutputOptions& options) {
    const Density& density = rendering.estimate.density;
    return {density, rendering.scene,
            options.levels != nullptr ? *options.levels
                                      : measure_levels(density, rendering.scene, rendering.estimate.error)};
}

// A lossless format can have alpha and 16 bits.
template <void (*kWrite)(const fs::path&, const Raster&, std::string_view, int), bool kIsLossless = true>
void write_picture(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    const Developer developer = developer_of(rendering, options);
    const Channels channels = kIsLossless && rendering.scene.look.transparent ? Channels::kRgba : Channels::kRgb;
    kWrite(path, raster_of(developer, channels, kIsLossless ? options.bits : 8, options.cancelled),
           image_scene_text(rendering), options.dpi);
}

template <auto kRead>
std::string scene_text_by(const fs::path& path) {
    std::ifstream file = open_file(path);
    return kRead(file, path.string());
}

void write_npy(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    const Density& density = rendering.estimate.density;
    constexpr std::string_view kVersion{"\001\000", 2};
    // With the magic, the version and its own length, the header takes 128 bytes, since NumPy aligns the values to 64.
    constexpr std::uint16_t kHeaderBytes = 118;
    std::string header = fmt::format("{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {}, {}), }}",
                                     density.layers, density.size.height, density.size.width);
    header.resize(kHeaderBytes, ' ');
    header.back() = '\n';
    AtomicFile file(path);
    file.write(kNpyMagic);
    file.write(kVersion);
    file.write(bytes_of_number(kHeaderBytes));
    file.write(header);
    constexpr std::size_t kPieceBytes = std::size_t{64} << 20;
    const std::string_view values = bytes_of<float>(density.values);
    for (std::size_t first = 0; first < values.size(); first += kPieceBytes) {
        throw_if_cancelled(options.cancelled);
        file.write(values.substr(first, kPieceBytes));
    }
    file.commit();
}

void write_exr_output(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    write_exr(path, rendering.estimate.density,
              rendering.scene.look.transparent ? developer_of(rendering, options).alpha() : std::vector<float>{},
              image_scene_text(rendering), options.cancelled);
}

void write_checkpoint_output(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    write_checkpoint(path, rendering, options.cancelled);
}

void write_scene_output(const fs::path& path, const Rendering& rendering, const OutputOptions& /*options*/) {
    write_file(path, scene_to_short_text(rendering.scene));
}

// The page has only PNG's library. It still opens the scenes in the others, but for an EXR's.
template <class Function>
constexpr Function* on_desktop(Function* function) {
    return kIsWebBuild ? nullptr : function;
}

constexpr Format kTiff{".tif",
                       Content::kPicture,
                       kTiffMagics,
                       on_desktop(write_picture<write_tiff>),
                       scene_text_by<tiff_scene_text>,
                       "TIFF",
                       "For print shops, and of any size",
                       "The same in 16 bits a channel"};
constexpr Format kJpeg{".jpg",
                       Content::kPicture,
                       {kJpegMagic},
                       on_desktop(write_picture<write_jpeg, false>),
                       scene_text_by<jpeg_scene_text>,
                       "JPEG",
                       "A small file for sharing, with the scene inside",
                       "",
                       kLongestJpegSide};

constexpr Format also_spelt(Format format, std::string_view extension) {
    format.extension = extension;
    format.name = format.help_16_bits = "";
    return format;
}

constexpr std::array kFormats{
    Format{".png",
           Content::kPicture,
           {kPngMagic},
           write_picture<write_png>,
           png_scene_text,
           "PNG",
           "8 bits a channel, with the scene inside",
           "16 bits a channel, for printing or further editing"},
    kTiff,
    also_spelt(kTiff, ".tiff"),
    kJpeg,
    also_spelt(kJpeg, ".jpeg"),
    Format{".exr",
           Content::kDensity,
           {kExrMagic},
           on_desktop(write_exr_output),
           on_desktop(exr_scene_text),
           "EXR",
           "Each layer's density in floats, before any colour"},
    Format{".npy", Content::kDensity, {kNpyMagic}, write_npy},
    Format{".ckpt",
           Content::kCheckpoint,
           {kCheckpointMagic},
           write_checkpoint_output,
           nullptr,
           "Checkpoint",
           "To regrade or continue later"},
    Format{".toml", Content::kScene, {}, write_scene_output},
};

}  // namespace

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

std::span<const Format> formats() {
    return kFormats;
}

std::string format_list() {
    std::string list(kFormats.front().extension);
    for (const Format& format : formats().subspan(1)) {
        if (format.write != nullptr)
            list += fmt::format("{} {}", &format == &kFormats.back() ? " or" : ",", format.extension);
    }
    return list;
}

const Format* find_format(const fs::path& path) {
    const auto found = std::ranges::find(kFormats, extension_of(path), &Format::extension);
    return found != kFormats.end() ? &*found : nullptr;
}

bool is_tiff(const fs::path& path) {
    return !kIsWebBuild && format_of(path).magics == kTiffMagics;
}

const Format& format_of(const fs::path& path) {
    if (const Format* format = find_format(path); format != nullptr && format->write != nullptr) return *format;
    throw InputError("cannot write {}: the extension picks the format, and must be {}", path.string(), format_list());
}

void check_output(const fs::path& path) {
    const Format& format = format_of(path);
    check_writable(path);
    if (format.content != Content::kCheckpoint || !fs::exists(path)) return;
    try {
        verify_checkpoint(path);
    } catch (const InputError& error) {
        throw InputError("{}. It is left as it is: move it away, or choose another name", error.what());
    }
}

void check_size(const fs::path& path, Size size) {
    const int longest = format_of(path).longest_side;
    if (std::max(size.width, size.height) <= longest) return;
    throw InputError("cannot write {}: the format's limit is {} pixels a side; a .tif can have any size", path.string(),
                     longest);
}

void write_output(const fs::path& path, const Rendering& rendering, const OutputOptions& options) {
    const Format& format = format_of(path);
    const Density& density = rendering.estimate.density;
    const Subject& subject = rendering.scene.subject;
    check_size(path, subject.size);
    if (format.content != Content::kScene &&
        (density.size != subject.size || density.layers != static_cast<int>(subject.layers.size()))) {
        throw std::invalid_argument("the density to be written is not that of its scene");
    }
    format.write(path, rendering, options);
}

}  // namespace buddhabrot
