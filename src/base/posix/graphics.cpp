// EGL is loaded at run time and declared here, so that neither the build nor the program needs it.
#include "base/system/graphics.hpp"

#include <fmt/core.h>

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

#include "base/system/process.hpp"

namespace buddhabrot {
namespace {

// From the Khronos EGL registry.
constexpr int kEglNone = 0x3038;
constexpr int kEglExtensions = 0x3055;
constexpr int kEglDrmDeviceFile = 0x3233;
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

// Its driver does not tell, and in a PC its GPUs are all discrete.
constexpr std::uint64_t kMemoryOfNvidia = UINT64_MAX;

// Discrete ones first. EGL lists them in the kernel's order, which puts a laptop's integrated one first.
std::vector<void*> hardware_devices() {
    std::array<void*, 16> devices{};
    int count = 0;
    egl("eglQueryDevicesEXT", static_cast<int>(devices.size()), devices.data(), &count);
    std::multimap<std::uint64_t, void*, std::greater<>> by_memory;
    for (void* const device : std::span(devices).first(count)) {
        const auto text = [&](int which) {
            const char* const value = egl<const char*>("eglQueryDeviceStringEXT", device, which);
            return std::string_view(value != nullptr ? value : "");
        };
        const auto has = [&](std::string_view extension) {
            return text(kEglExtensions).find(extension) != std::string_view::npos;
        };
        if (has("_software")) continue;
        const std::filesystem::path node = has("EGL_EXT_device_drm") ? text(kEglDrmDeviceFile) : "";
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

int GraphicsContext::device_count() {
    return std::max(static_cast<int>(hardware_devices().size()), 1);
}

struct GraphicsContext::Handles {
    void* display;
    void* context;
    unsigned (*destroy)(void*, void*) = reinterpret_cast<decltype(destroy)>(egl_function("eglDestroyContext"));
};

GraphicsContext::GraphicsContext(std::optional<int> device) {
    std::string cause = "EGL has no device that works without a display";
    for (void* const tried : devices_to_try(device)) {
        void* const display =
            egl<void*>("eglGetPlatformDisplayEXT", tried != nullptr ? kEglPlatformDevice : kEglPlatformSurfaceless,
                       tried, nullptr);
        if (display == nullptr || egl("eglInitialize", display, nullptr, nullptr) == 0 ||
            egl("eglBindAPI", kEglOpenGlApi) == 0)
            continue;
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
