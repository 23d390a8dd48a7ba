// A libFuzzer target, which scripts/sanitize builds and runs. The readers may refuse a text, and do nothing worse.
#include <cstdlib>

#include "io/places/place.hpp"
#include "io/source.hpp"
#include "scene/validate.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace buddhabrot;
    const std::string bytes(reinterpret_cast<const char*>(data), size);
    with_coordinates(View{}, bytes);
    for (const char* name : {"a.kfr", "a.xpf", "a.par", "a.f3.toml"}) {
        Scene scene;
        try {
            scene = open_text(bytes, name).rendering.scene;
        } catch (const InputError&) {
            continue;
        }
        validate(scene);
        check_resolvable(scene.subject);
    }
    return 0;
}
