#include "base/posix/glx.hpp"

#include <dlfcn.h>

#include <array>
#include <stdexcept>

#include "base/system/process.hpp"

namespace buddhabrot {
namespace {

template <class Result, class... Arguments>
Result call_xlib(const char* name, Arguments... arguments) {
    return reinterpret_cast<Result (*)(Arguments...)>(load_symbol("libX11.so.6", name))(arguments...);
}

template <class Result, class... Arguments>
Result call_glx(const char* name, Arguments... arguments) {
    return reinterpret_cast<Result (*)(Arguments...)>(glx_function(name))(arguments...);
}

void* x_display() {
    static void* const display = [] {
        void* const opened = call_xlib<void*>("XOpenDisplay", nullptr);
        if (opened == nullptr) throw std::runtime_error("the display cannot be opened");
        // Its loss is left to the window, which saves the work before it exits.
        void (*const ignore)(void*, void*) = [](void*, void*) {};
        call_xlib<void>("XSetIOErrorExitHandler", opened, ignore, nullptr);
        return opened;
    }();
    return display;
}

}  // namespace

bool has_window_of_nvidia() {
    return dlopen("libGLX_nvidia.so.0", RTLD_LAZY | RTLD_NOLOAD) != nullptr;
}

void* create_glx_context() {
    constexpr int kMajorVersion = 0x2091, kMinorVersion = 0x2092, kResetStrategy = 0x8256, kLoseOnReset = 0x8252;
    constexpr std::array kWanted{kMajorVersion, 4, kMinorVersion, 3, kResetStrategy, kLoseOnReset, 0};
    void* const display = x_display();
    int count = 0;
    void** const configs =
        call_glx<void**>("glXGetFBConfigs", display, call_xlib<int>("XDefaultScreen", display), &count);
    void* const context =
        count > 0 ? call_glx<void*>("glXCreateContextAttribsARB", display, configs[0], nullptr, 1, kWanted.data())
                  : nullptr;
    call_xlib<int>("XFree", configs);
    if (context == nullptr) throw std::runtime_error("GLX refuses it");
    return context;
}

void destroy_glx_context(void* context) {
    call_glx<void>("glXDestroyContext", x_display(), context);
}

bool make_glx_current(void* context) {
    constexpr unsigned long kNoDrawable = 0;
    return call_glx<int>("glXMakeContextCurrent", x_display(), kNoDrawable, kNoDrawable, context) != 0;
}

void* glx_function(const char* name) {
    return reinterpret_cast<void* (*)(const char*)>(load_symbol("libGL.so.1", "glXGetProcAddress"))(name);
}

}  // namespace buddhabrot
