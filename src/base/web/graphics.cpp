// WebGL 2 has no compute shaders, so no context is ever made.
#include "base/system/graphics.hpp"

#include <stdexcept>

namespace buddhabrot {

struct GraphicsContext::Handles {};

GraphicsContext::GraphicsContext(std::optional<int> /*device*/) {
    throw std::runtime_error("WebAssembly has no OpenGL 4.3");
}

GraphicsContext::~GraphicsContext() = default;

int GraphicsContext::gpu_count() {
    return 0;
}

bool GraphicsContext::make_current() {
    return false;
}

void GraphicsContext::release() {}

void* GraphicsContext::function(const char* /*name*/) const {
    return nullptr;
}

}  // namespace buddhabrot
