#include "io/source.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"
#include "io/checkpoint.hpp"
#include "io/exr.hpp"
#include "io/png.hpp"
#include "scene/presets.hpp"
#include "scene/scene_text.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;
namespace {

enum class Kind { kPreset, kScene, kPng, kExr, kCheckpoint };

Kind kind_of_file(const fs::path& path) {
    std::string start(kCheckpointMagic.size(), '\0');
    std::ifstream file = open_file(path);
    start.resize(file.read(start.data(), static_cast<std::streamsize>(start.size())).gcount());
    if (start.starts_with(kCheckpointMagic)) return Kind::kCheckpoint;
    if (start.starts_with(kPngMagic)) return Kind::kPng;
    if (start.starts_with(kExrMagic)) return Kind::kExr;
    // A file that has lost its start is refused as what it claims to be.
    const std::string extension = extension_of(path);
    if (extension == ".ckpt") return Kind::kCheckpoint;
    if (extension == ".png") return Kind::kPng;
    if (extension == ".exr") return Kind::kExr;
    for (const std::string_view other : {"\223NUMPY", "\377\330\377", "GIF8", "RIFF", "PK\003\004", "%PDF"}) {
        if (start.starts_with(other)) {
            throw InputError(
                fmt::format("{}: has no scene in it; open a scene file, or a PNG, EXR or checkpoint that "
                            "buddhabrot wrote",
                            path.string()));
        }
    }
    return Kind::kScene;
}

Kind kind_of(const std::string& source) {
    // The preset wins, since the default must not depend on the working folder, where the program itself may lie
    // under a preset's name. "./NAME" is the file.
    if (source.empty() || find_preset(source) != nullptr) return Kind::kPreset;
    std::error_code ignored;
    const fs::file_status status = fs::status(source, ignored);
    if (status.type() == fs::file_type::not_found && source.find('/') == std::string::npos &&
        !fs::path(source).has_extension()) {
        throw InputError(fmt::format("there is no preset or file {}{}", printable(source), preset_suggestion(source)));
    }
    // A pipe can be read only once.
    return fs::is_other(status) ? Kind::kScene : kind_of_file(source);
}

Scene scene_of(const std::string& source, Kind kind) {
    if (kind == Kind::kPreset) return preset_scene(source.empty() ? kDefaultPreset : source);
    if (kind == Kind::kCheckpoint) return read_checkpoint_header(source).scene;
    if (kind == Kind::kScene) return scene_from_text(read_file(source, kMaxSceneBytes), source);
    return scene_from_stored_text(kind == Kind::kPng ? png_scene_text(source) : exr_scene_text(source),
                                  fmt::format("{} (its scene)", source));
}

}  // namespace

Opened open_source(const std::string& source) {
    const Kind kind = kind_of(source);
    if (kind == Kind::kCheckpoint) return {read_checkpoint(source), true};
    return {{scene_of(source, kind), {}, {}}, false};
}

Scene load_scene(const std::string& source) {
    return scene_of(source, kind_of(source));
}

}  // namespace buddhabrot
