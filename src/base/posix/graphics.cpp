// EGL is loaded at run time so that the program starts without it.
#include "base/system/graphics.hpp"

#include <fmt/core.h>
#include <glad/egl.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>
#include <span>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "base/posix/glx.hpp"
#include "base/system/process.hpp"

namespace buddhabrot {
namespace {

GLADapiproc egl_function(const char* name) {
    static const auto find = reinterpret_cast<GLADloadfunc>(load_symbol("libEGL.so.1", "eglGetProcAddress"));
    return find(name);
}

// Its driver does not tell, and in a PC its GPUs are all discrete.
constexpr std::uint64_t kMemoryOfNvidia = UINT64_MAX;

// Discrete ones first. EGL lists them in the kernel's order, which puts a laptop's integrated one first.
std::vector<void*> hardware_devices() {
    std::array<void*, 16> devices{};
    int count = 0;
    [[maybe_unused]] static const int loaded = gladLoadEGL(EGL_NO_DISPLAY, egl_function);
    if (eglQueryDevicesEXT != nullptr) eglQueryDevicesEXT(devices.size(), devices.data(), &count);
    std::multimap<std::uint64_t, void*, std::greater<>> by_memory;
    for (void* const device : std::span(devices).first(count)) {
        const auto text = [&](int which) {
            const char* const value = eglQueryDeviceStringEXT(device, which);
            return std::string_view(value != nullptr ? value : "");
        };
        const auto has = [&](std::string_view extension) {
            return text(EGL_EXTENSIONS).find(extension) != std::string_view::npos;
        };
        if (has("_software")) continue;
        const std::filesystem::path node = has("EGL_EXT_device_drm") ? text(EGL_DRM_DEVICE_FILE_EXT) : "";
        by_memory.emplace(has("EGL_NV_device_cuda")
                              ? kMemoryOfNvidia
                              : dedicated_memory("/sys/class/drm/" + node.filename().string() + "/device"),
                          device);
    }
    std::vector<void*> ranked;
    for (const auto& entry : by_memory) ranked.push_back(entry.second);
    return ranked;
}

// Null stands for Mesa's surfaceless platform, which follows DRI_PRIME as its devices do not, and ends in software.
std::vector<void*> devices_to_try(std::optional<int> chosen) {
    std::vector<void*> devices = hardware_devices();
    if (chosen && !devices.empty()) return {devices.at(*chosen)};
    devices.insert(std::getenv("DRI_PRIME") != nullptr ? devices.begin() : devices.end(), nullptr);
    return devices;
}

}  // namespace

std::uint64_t dedicated_memory(const std::filesystem::path& device_folder) {
    std::string vendor;
    std::ifstream(device_folder / "vendor") >> vendor;
    if (vendor == "0x10de") return kMemoryOfNvidia;
    // AMD's driver tells.
    if (std::uint64_t bytes = 0; std::ifstream(device_folder / "mem_info_vram_total") >> bytes) return bytes;
    // Intel's does not. Its integrated GPUs all have one PCI address, and its smallest discrete one has 4 GiB.
    std::error_code ignored;
    const bool is_discrete = vendor == "0x8086" && canonical(device_folder, ignored).filename() != "0000:00:02.0";
    return is_discrete ? std::uint64_t{4} << 30 : 0;
}

int GraphicsContext::gpu_count() {
    return static_cast<int>(hardware_devices().size());
}

struct GraphicsContext::Handles {
    void* display;  // null for a context of GLX
    void* context;
};

GraphicsContext::GraphicsContext(std::optional<int> device) {
    if (has_window_of_nvidia()) {
        handles_ = std::make_unique<Handles>(Handles{nullptr, create_glx_context()});
        return;
    }
    std::string cause = "EGL has no device that works without a display";
    for (void* const tried : devices_to_try(device)) {
        if (eglGetPlatformDisplayEXT == nullptr) break;
        const auto pass_over = [&](std::string_view why) {
            cause = fmt::format("{} (EGL error {:#x})", why, eglGetError());
            if (tried == nullptr) return;
            const char* const node = eglQueryDeviceStringEXT(tried, EGL_DRM_DEVICE_FILE_EXT);
            cause = fmt::format("{}: {}", node != nullptr ? node : "a GPU", cause);
            passed_over += (passed_over.empty() ? "" : "; ") + cause;
        };
        void* const display = eglGetPlatformDisplayEXT(
            tried != nullptr ? EGL_PLATFORM_DEVICE_EXT : EGL_PLATFORM_SURFACELESS_MESA, tried, nullptr);
        // Only a display that is initialised tells which functions there are.
        if (display == nullptr || eglInitialize(display, nullptr, nullptr) == 0 ||
            gladLoadEGL(display, egl_function) < GLAD_MAKE_VERSION(1, 4) || eglBindAPI(EGL_OPENGL_API) == 0) {
            pass_over("the driver does not start, as when the user may not open the device");
            continue;
        }
        // Without being told of resets, if the driver cannot do that. The profile is core by default.
        for (const int last : {EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY, EGL_NONE}) {
            const std::array wanted{EGL_CONTEXT_MAJOR_VERSION, 4,       EGL_CONTEXT_MINOR_VERSION, 3, last,
                                    EGL_LOSE_CONTEXT_ON_RESET, EGL_NONE};
            if (void* const context = eglCreateContext(display, nullptr, nullptr, wanted.data())) {
                handles_ = std::make_unique<Handles>(Handles{display, context});
                return;
            }
        }
        pass_over("the driver is too old, or refuses it");
    }
    throw std::runtime_error(passed_over.empty() ? cause : passed_over);
}

// The display stays, since all contexts share it.
GraphicsContext::~GraphicsContext() {
    if (handles_->display == nullptr) {
        destroy_glx_context(handles_->context);
    } else {
        eglDestroyContext(handles_->display, handles_->context);
    }
}

bool GraphicsContext::make_current() {
    if (handles_->display == nullptr) return make_glx_current(handles_->context);
    return eglBindAPI(EGL_OPENGL_API) != 0 &&
           eglMakeCurrent(handles_->display, nullptr, nullptr, handles_->context) != 0;
}

void GraphicsContext::release() {
    if (handles_->display == nullptr) {
        make_glx_current(nullptr);
    } else {
        eglMakeCurrent(handles_->display, nullptr, nullptr, nullptr);
    }
}

void* GraphicsContext::function(const char* name) const {
    return handles_->display == nullptr ? glx_function(name) : reinterpret_cast<void*>(egl_function(name));
}

}  // namespace buddhabrot
