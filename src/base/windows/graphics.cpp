// OpenGL is loaded at run time, so that `render` starts on a server that has none.
#include "base/system/graphics.hpp"

#include <array>
#include <future>
#include <stdexcept>
#include <thread>

#include "base/system/process.hpp"
#include "base/windows/win32.hpp"

// On a machine with two GPUs, these ask NVIDIA's and AMD's drivers for the discrete one.
extern "C" {
__declspec(dllexport) DWORD NvOptimusEnablement = 1;
__declspec(dllexport) DWORD AmdPowerXpressRequestHighPerformance = 1;
}

namespace buddhabrot {
namespace {

// From the Khronos WGL registry.
constexpr int kMajorVersion = 0x2091;
constexpr int kMinorVersion = 0x2092;
constexpr int kProfileMask = 0x9126;
constexpr int kCoreProfile = 1;
constexpr int kResetStrategy = 0x8256;
constexpr int kLoseContextOnReset = 0x8252;

constexpr const char* kLibrary = "opengl32.dll";

template <class Result, class... Arguments>
Result wgl(const char* name, Arguments... arguments) {
    return reinterpret_cast<Result(WINAPI*)(Arguments...)>(load_symbol(kLibrary, name))(arguments...);
}

// A window ends with its thread, and has to answer what is broadcast, so it gets a thread of its own.
HWND open_hidden_window() {
    std::promise<HWND> promise;
    std::future<HWND> opened = promise.get_future();
    std::thread([promise = std::move(promise)]() mutable {
        WNDCLASSW kind{};
        kind.style = CS_OWNDC;
        kind.lpfnWndProc = [](HWND window, UINT message, WPARAM first, LPARAM second) {
            if (message == WM_DESTROY) PostQuitMessage(0);
            return DefWindowProcW(window, message, first, second);
        };
        kind.hInstance = GetModuleHandleW(nullptr);
        kind.lpszClassName = L"buddhabrot-sampler";
        RegisterClassW(&kind);
        const HWND window = CreateWindowExW(0, kind.lpszClassName, L"", WS_POPUP, 0, 0, 1, 1, nullptr, nullptr,
                                            kind.hInstance, nullptr);
        promise.set_value(window);
        for (MSG message{}; window != nullptr && GetMessageW(&message, nullptr, 0, 0) > 0;) DispatchMessageW(&message);
    }).detach();
    return opened.get();
}

}  // namespace

struct GraphicsContext::Handles {
    Handles() = default;
    Handles(const Handles&) = delete;
    Handles& operator=(const Handles&) = delete;
    ~Handles() {
        if (window != nullptr) PostMessageW(window, WM_CLOSE, 0, 0);
    }

    HWND window = open_hidden_window();
    HDC surface = nullptr;
    HGLRC context = nullptr;
};

int GraphicsContext::gpu_count() {
    return 1;
}

GraphicsContext::GraphicsContext(std::optional<int> /*device*/) : handles_(std::make_unique<Handles>()) {
    if (handles_->window == nullptr) throw std::runtime_error("cannot open a hidden window");
    // Choosing a format needs the library.
    load_symbol(kLibrary, "wglCreateContext");
    const HDC surface = handles_->surface = GetDC(handles_->window);
    PIXELFORMATDESCRIPTOR format{};
    format.nSize = sizeof format;
    format.nVersion = 1;
    format.dwFlags = PFD_DRAW_TO_WINDOW | PFD_SUPPORT_OPENGL;
    format.cColorBits = 24;
    SetPixelFormat(surface, ChoosePixelFormat(surface, &format), &format);

    // Only an old context can find the function that makes a new one.
    const auto old = wgl<HGLRC>("wglCreateContext", surface);
    if (old == nullptr) throw std::runtime_error("there is no driver for it");
    wgl<BOOL>("wglMakeCurrent", surface, old);
    const auto create = wgl<HGLRC(WINAPI*)(HDC, HGLRC, const int*)>("wglGetProcAddress", "wglCreateContextAttribsARB");
    // Without being told of resets, if the driver cannot do that.
    for (const int last : {kResetStrategy, 0}) {
        const std::array wanted{kMajorVersion, 4,    kMinorVersion,       3, kProfileMask,
                                kCoreProfile,  last, kLoseContextOnReset, 0};
        if (create != nullptr && handles_->context == nullptr)
            handles_->context = create(surface, nullptr, wanted.data());
    }
    release();
    wgl<BOOL>("wglDeleteContext", old);
    if (handles_->context == nullptr) throw std::runtime_error("the driver is too old, or refuses it");
}

GraphicsContext::~GraphicsContext() {
    wgl<BOOL>("wglDeleteContext", handles_->context);
}

bool GraphicsContext::make_current() {
    return wgl<BOOL>("wglMakeCurrent", handles_->surface, handles_->context) != 0;
}

void GraphicsContext::release() {
    wgl<BOOL>("wglMakeCurrent", handles_->surface, nullptr);
}

// The functions of OpenGL 1.1 are the library's own.
void* GraphicsContext::function(const char* name) const {  // NOLINT(readability-convert-member-functions-to-static)
    const FARPROC own = GetProcAddress(GetModuleHandleA(kLibrary), name);
    return own != nullptr ? reinterpret_cast<void*>(own) : wgl<void*>("wglGetProcAddress", name);
}

}  // namespace buddhabrot
