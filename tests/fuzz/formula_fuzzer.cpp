// A libFuzzer target, which scripts/sanitize builds and runs. The parser may refuse a text, and do nothing worse.
#include <cstdlib>

#include "scene/orbit.hpp"
#include "scene/scene_text.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace buddhabrot;
    Scene scene = scene_from_text("version = 1", "plain");
    Fractal& fractal = scene.subject.fractal;
    try {
        set_formula(fractal, {reinterpret_cast<const char*>(data), size});
    } catch (const ExpressionError&) {
        return 0;
    }
    Orbit(fractal, 0.5, {0.25, -1}).step();
    const bool is_whole =
        compile_formula(fractal).step.outputs.size() == 2 && scene_from_text(scene_to_text(scene), "saved") == scene;
    if (!is_whole) std::abort();
    return 0;
}
