// EGL is loaded at run time and declared here, so that neither the build nor the program needs it.
#include "base/system/graphics.hpp"

#include <fmt/core.h>

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "base/system/process.hpp"

namespace buddhabrot {
namespace {

// From the Khronos EGL registry.
constexpr int kEglNone = 0x3038;
constexpr int kEglExtensions = 0x3055;
constexpr unsigned kEglOpenGlApi = 0x30A2;
constexpr unsigned kEglPlatformDevice = 0x313F;
constexpr unsigned kEglPlatformSurfaceless = 0x31DD;
constexpr int kEglMajorVersion = 0x3098;
constexpr int kEglMinorVersion = 0x30FB;
constexpr int kEglProfileMask = 0x30FD;
constexpr int kEglCoreProfile = 1;
constexpr int kEglResetStrategy = 0x31BD;
constexpr int kEglLoseContextOnReset = 0x31BF;

void* egl_function(const char* name) {
    static const auto find = reinterpret_cast<void* (*)(const char*)>(load_symbol("libEGL.so.1", "eglGetProcAddress"));
    return find(name);
}

// A function that is missing fails, with 0.
template <class Result = unsigned, class... Arguments>
Result egl(const char* name, Arguments... arguments) {
    const auto function = reinterpret_cast<Result (*)(Arguments...)>(egl_function(name));
    return function != nullptr ? function(arguments...) : Result{};
}

// NVIDIA's driver is reached through its devices. Mesa's surfaceless platform comes last, since it ends in software.
std::vector<void*> egl_displays() {
    std::array<void*, 16> devices{};
    int count = 0;
    egl("eglQueryDevicesEXT", static_cast<int>(devices.size()), devices.data(), &count);
    std::vector<void*> displays;
    for (int i = 0; i < count; ++i) {
        const char* const extensions = egl<const char*>("eglQueryDeviceStringEXT", devices[i], kEglExtensions);
        if (extensions != nullptr && std::string_view(extensions).find("_software") != std::string_view::npos) continue;
        displays.push_back(egl<void*>("eglGetPlatformDisplayEXT", kEglPlatformDevice, devices[i], nullptr));
    }
    displays.push_back(egl<void*>("eglGetPlatformDisplayEXT", kEglPlatformSurfaceless, nullptr, nullptr));
    std::erase(displays, nullptr);
    return displays;
}

}  // namespace

struct GraphicsContext::Handles {
    void* display;
    void* context;
    unsigned (*destroy)(void*, void*) = reinterpret_cast<decltype(destroy)>(egl_function("eglDestroyContext"));
};

GraphicsContext::GraphicsContext() {
    std::string cause = "EGL has no device that works without a display";
    for (void* const display : egl_displays()) {
        if (egl("eglInitialize", display, nullptr, nullptr) == 0 || egl("eglBindAPI", kEglOpenGlApi) == 0) continue;
        // Without being told of resets, if the driver cannot do that.
        for (const int last : {kEglResetStrategy, kEglNone}) {
            const std::array wanted{kEglMajorVersion, 4,    kEglMinorVersion,       3,       kEglProfileMask,
                                    kEglCoreProfile,  last, kEglLoseContextOnReset, kEglNone};
            if (void* const context = egl<void*>("eglCreateContext", display, nullptr, nullptr, wanted.data())) {
                handles_ = std::make_unique<Handles>(Handles{display, context});
                return;
            }
        }
        cause = fmt::format("the driver is too old, or refuses it (EGL error {:#x})", egl<int>("eglGetError"));
    }
    throw std::runtime_error(cause);
}

// The display stays, since all contexts share it.
GraphicsContext::~GraphicsContext() {
    handles_->destroy(handles_->display, handles_->context);
}

bool GraphicsContext::make_current() {
    return egl("eglBindAPI", kEglOpenGlApi) != 0 &&
           egl("eglMakeCurrent", handles_->display, nullptr, nullptr, handles_->context) != 0;
}

void GraphicsContext::release() {
    egl("eglMakeCurrent", handles_->display, nullptr, nullptr, nullptr);
}

void* GraphicsContext::function(const char* name) const {  // NOLINT(readability-convert-member-functions-to-static)
    return egl_function(name);
}

}  // namespace buddhabrot
