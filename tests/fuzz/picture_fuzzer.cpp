// A libFuzzer target, which scripts/sanitize builds and runs. The readers of TIFF and JPEG may refuse a file, and do
// nothing worse.
#include <cstdint>
#include <cstdlib>
#include <sstream>

#include "base/errors.hpp"
#include "io/images.hpp"
#include "scene/scene_text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace buddhabrot;
    for (const auto read : {tiff_scene_text, jpeg_scene_text}) {
        std::istringstream file(std::string(reinterpret_cast<const char*>(data), size));
        try {
            if (read(file, "fuzzed").size() > std::min(size, kMaxSceneBytes)) std::abort();
        } catch (const InputError&) {
            continue;
        }
    }
    return 0;
}
