#include "io/output.hpp"

#include <fmt/core.h>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "io/checkpoint.hpp"

namespace buddhabrot {
namespace fs = std::filesystem;

void check_output(const fs::path& path) {
    const Format& format = format_of(path);
    check_writable(path);
    if (format.content != Content::kCheckpoint || !fs::exists(path)) return;
    try {
        verify_checkpoint(path);
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}. It is left as it is: move it away, or choose another name", error.what()));
    }
}

void check_size(const fs::path& path, Size size) {
    const int longest = format_of(path).longest_side;
    if (std::max(size.width, size.height) <= longest) return;
    throw InputError(fmt::format("cannot write {}: the format's limit is {} pixels a side; a .tif can have any size",
                                 path.string(), longest));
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
