// The window as a page's canvas.
#include "viewer/gl/window.hpp"

#include <emscripten/em_asm.h>
#include <emscripten/html5_webgl.h>
#include <emscripten/val.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <stdexcept>

#include "base/clock.hpp"
#include "viewer/web/page.hpp"

namespace buddhabrot {
namespace {

template <class Value>
Value of_host(const char* property) {
    return emscripten::val::module_property("host")[property].as<Value>();
}

void tell_host(const char* method, const auto&... arguments) {
    emscripten::val::module_property("host").call<void>(method, arguments...);
}

}  // namespace

struct Window::Native {
    EMSCRIPTEN_WEBGL_CONTEXT_HANDLE context = 0;
};

Window::Window(std::optional<Size> /*size*/) : native_(std::make_unique<Native>()) {
    EmscriptenWebGLContextAttributes wanted;
    emscripten_webgl_init_context_attributes(&wanted);
    wanted.majorVersion = 2;
    wanted.alpha = wanted.depth = wanted.antialias = wanted.enableExtensionsByDefault = false;
    native_->context = emscripten_webgl_create_context("canvas", &wanted);
    if (native_->context == 0) throw std::runtime_error("This browser has no WebGL 2, or it is switched off.");
    emscripten_webgl_make_context_current(native_->context);
}

Window::~Window() {
    emscripten_webgl_destroy_context(native_->context);
}

void Window::wait_for_events(double /*seconds*/) {}

void Window::wake() {
    MAIN_THREAD_ASYNC_EM_ASM(Module.host.wake());
}

// WebGL cannot be waited for, so it goes by the frames before.
double Window::present() {
    tell_host("present");
    return of_host<double>("frameSeconds");
}

bool Window::has_lost_context() {
    return emscripten_is_webgl_context_lost(native_->context);
}

// The page wakes the loop once the last frame is on the screen.
double Window::least_frame_seconds() const {
    return of_host<bool>("isPresenting") ? kNever : 0;
}

Size Window::size() const {
    return {of_host<int>("width"), of_host<int>("height")};
}

// It is enlarged to the window, which it has to fill to within half a pixel.
Size Window::picture_room() const {
    const Size whole = size();
    const double shrink = std::sqrt(static_cast<double>(whole.pixels()) / of_host<double>("mostPicturePixels"));
    for (auto width = static_cast<int>(whole.width / shrink) + 1; width < whole.width; ++width) {
        const double scale = static_cast<double>(whole.width) / width;
        const auto height = static_cast<int>(whole.height / scale);
        if (height > 0 && whole.height - height * scale < 0.5) return {width, height};
    }
    return whole;
}

double Window::scale() const {
    constexpr double kScaleForFingers = 1.1;
    return std::clamp(of_host<double>("density"), 1.0, 4.0) * (is_touch() ? kScaleForFingers : 1);
}

bool Window::is_touch() const {
    return of_host<bool>("isTouch");
}

bool Window::minimized() const {
    return of_host<bool>("isHidden");
}

bool Window::can_fill_screen() const {
    return of_host<bool>("canFillScreen");
}

bool Window::full_screen() const {
    return of_host<bool>("fillsScreen");
}

void Window::set_full_screen(bool full_screen) {
    tell_host("fillScreen", full_screen);
}

void Window::set_title(const std::string& title) {
    tell_host("setTitle", title);
}

void Window::set_clipboard(const std::string& text) {
    tell_host("copy", text);
}

void pick_file(std::span<const std::string> extensions) {
    tell_host("pickFile", fmt::format("{}", fmt::join(extensions, ",")));
}

void ask_for_clipboard() {
    tell_host("askForClipboard");
}

void share_link(const std::string& fragment) {
    tell_host("share", fragment);
}

}  // namespace buddhabrot
