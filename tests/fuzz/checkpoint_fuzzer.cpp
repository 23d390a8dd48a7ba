// A libFuzzer target, which scripts/sanitize builds and runs. The reader may refuse a file, and do nothing worse.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <sstream>

#include "base/errors.hpp"
#include "io/checkpoint.hpp"
#include "scene/scene_text.hpp"
#include "support/reseal.hpp"

namespace buddhabrot {
namespace {

void try_to_read(const std::string& bytes) {
    constexpr std::size_t kMostBytes = std::size_t{16} << 20;
    std::istringstream file(bytes);
    Rendering read;
    try {
        read = read_checkpoint(file, "fuzzed", kMostBytes);
    } catch (const InputError&) {
        return;
    }
    const Subject& subject = read.scene.subject;
    const Density::Values& values = read.estimate.density.values;
    const std::size_t errors = read.estimate.error.values.size();
    const bool sound = (errors == 0 || errors == values.size()) &&
                       values.size() == subject.size.pixels() * subject.layers.size() &&
                       std::all_of(values.begin(), values.end(), [](float value) { return std::isfinite(value); }) &&
                       scene_from_text(scene_to_text(read.scene), "again") == read.scene;
    if (!sound) std::abort();
}

}  // namespace
}  // namespace buddhabrot

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string bytes(reinterpret_cast<const char*>(data), size);
    buddhabrot::try_to_read(bytes);
    buddhabrot::try_to_read(buddhabrot::resealed(bytes));
    return 0;
}
