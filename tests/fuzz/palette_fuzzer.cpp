// A libFuzzer target, which scripts/sanitize builds and runs. The readers may refuse a text, and do nothing worse.
#include <cstdlib>
#include <cstring>

#include "io/palette.hpp"
#include "scene/validate.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace buddhabrot;
    for (const char* name : {"a.map", "a.ggr", "a.ugr", "a.kfp"}) {
        Scene scene;
        try {
            apply_palette(scene.look, read_palette({reinterpret_cast<const char*>(data), size}, name));
        } catch (const InputError& error) {
            if (std::strlen(error.what()) > 150) std::abort();
        }
        validate(scene);
    }
    return 0;
}
