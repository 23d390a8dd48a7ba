// Stands in for libEGL.so.1, and passes everything on to REAL_EGL but for the faults that FAULT names.
#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace {

std::string_view setting(const char* name) {
    const char* const value = std::getenv(name);
    return value != nullptr ? value : "";
}

bool has_fault(std::string_view name) {
    return setting("FAULT").find(name) != std::string_view::npos;
}

void* real(const char* name) {
    static void* const library = dlopen(setting("REAL_EGL").data(), RTLD_NOW);
    return reinterpret_cast<void* (*)(const char*)>(dlsym(library, "eglGetProcAddress"))(name);
}

template <class Result = void, class... Arguments>
Result call(const char* name, Arguments... arguments) {
    return reinterpret_cast<Result (*)(Arguments...)>(real(name))(arguments...);
}

bool is_lost = false;
int losses = 0;

void* create_context(void* display, void* config, void* shared, const int* wanted) {
    if (has_fault("old") || (has_fault("gone") && losses > 0)) return nullptr;
    is_lost = false;
    return call<void*>("eglCreateContext", display, config, shared, wanted);
}

unsigned create_program(unsigned kind, int count, const char* const* texts) {
    std::string text = texts[0];
    const std::size_t at = text.find("at.y * pitch");
    if (at != std::string::npos && has_fault("wrong")) text.replace(at, 4, "at.x");
    if (at != std::string::npos && has_fault("compiler")) text.replace(at, 4, "oops");
    const std::size_t proof = text.find("margin > 8");
    if (proof != std::string::npos && has_fault("proofs")) text.replace(proof, 10, "2 > 0");
    const std::size_t late = text.find("lane.n > lane.after");
    if (late != std::string::npos && has_fault("late")) text.insert(late, "lane.n < 64 && ");
    const char* const start = text.c_str();
    return call<unsigned>("glCreateShaderProgramv", kind, count, &start);
}

// A large read is a flush. The context is lost during the one that AT counts, or at every one from there.
void read_buffer(unsigned target, std::ptrdiff_t offset, std::ptrdiff_t size, void* bytes) {
    constexpr unsigned kStorageBuffer = 0x90D2;
    if (target == kStorageBuffer) std::fputs("a storage buffer has been moved to host memory\n", stderr);
    static int reads = 0;
    const int at = std::atoi(setting("AT").data());
    if (size > 4000 && at > 0 && ++reads >= at && (losses == 0 || has_fault("always"))) {
        is_lost = true;
        ++losses;
    }
    if (!is_lost) call("glGetBufferSubData", target, offset, size, bytes);
}

unsigned get_error() {
    constexpr unsigned kContextLost = 0x0507;
    return is_lost ? kContextLost : call<unsigned>("glGetError");
}

// One dispatch is dropped, and nothing is said of it.
void dispatch(unsigned x, unsigned y, unsigned z) {
    static int dispatches = 0;
    if (!has_fault("silent") || ++dispatches != 100) call("glDispatchCompute", x, y, z);
}

void get_integer(unsigned which, std::int64_t* value) {
    constexpr unsigned kLargestStorageBlock = 0x90DE;
    call("glGetInteger64v", which, value);
    if (which == kLargestStorageBlock && has_fault("small")) *value = 1 << 20;
}

// Under the faults "two" and "locked", a laptop's GPUs in the kernel's order. A device is its name.
constexpr std::array<const char*, 2> kDevices{"Integrated", "Discrete"};
const char* chosen_device = nullptr;

unsigned query_devices(int /*most*/, const char** devices, int* count) {
    *count = static_cast<int>(std::copy(kDevices.begin(), kDevices.end(), devices) - devices);
    return 1;
}

const char* device_extensions(const char* device, int which) {
    constexpr int kDeviceFile = 0x3233;
    if (which == kDeviceFile) return "/dev/dri/card7";
    return device == kDevices[1] ? "EGL_NV_device_cuda" : "";
}

void* platform_display(unsigned /*platform*/, const char* device, const int* wanted) {
    constexpr unsigned kSurfaceless = 0x31DD;
    if (device != nullptr && has_fault("locked")) return nullptr;
    chosen_device = device != nullptr ? device : "Mesa's choice";
    return call<void*>("eglGetPlatformDisplayEXT", kSurfaceless, nullptr, wanted);
}

const char* get_string(unsigned which) {
    constexpr unsigned kRenderer = 0x1F01;
    return which == kRenderer ? chosen_device : call<const char*>("glGetString", which);
}

}  // namespace

extern "C" void* eglGetProcAddress(const char* name) {  // NOLINT(readability-identifier-naming)
    const std::string_view wanted = name;
    if (wanted == "eglCreateContext") return reinterpret_cast<void*>(create_context);
    if (wanted == "glCreateShaderProgramv") return reinterpret_cast<void*>(create_program);
    if (wanted == "glGetBufferSubData") return reinterpret_cast<void*>(read_buffer);
    if (wanted == "glGetError") return reinterpret_cast<void*>(get_error);
    if (wanted == "glDispatchCompute") return reinterpret_cast<void*>(dispatch);
    if (wanted == "glGetInteger64v") return reinterpret_cast<void*>(get_integer);
    if (!has_fault("two") && !has_fault("locked")) return real(name);
    if (wanted == "eglQueryDevicesEXT") return reinterpret_cast<void*>(query_devices);
    if (wanted == "eglQueryDeviceStringEXT") return reinterpret_cast<void*>(device_extensions);
    if (wanted == "eglGetPlatformDisplayEXT") return reinterpret_cast<void*>(platform_display);
    if (wanted == "glGetString" && has_fault("two")) return reinterpret_cast<void*>(get_string);
    return real(name);
}
