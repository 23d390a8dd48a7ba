#include "viewer/gl/window.hpp"

#include <fmt/core.h>
#include <glad/gl.h>

#include <array>
#include <cstdlib>
#include <span>
#include <stdexcept>
#include <utility>

#include "base/clock.hpp"

namespace buddhabrot {
namespace {

[[noreturn]] void fail(std::string_view cause) {
    const char* detail = nullptr;
    glfwGetError(&detail);
    throw std::runtime_error(
        fmt::format("{} ({}); to make a picture without a window, run: buddhabrot render -o out.png", cause,
                    detail != nullptr ? detail : "no details"));
}

// Names that GLFW has from 3.4 on. An older one passes over them.
constexpr int kPlatformHint = 0x00050003;
constexpr int kPlatformX11 = 0x00060004;
constexpr int kWaylandAppIdHint = 0x00026001;

bool glfw_has(std::string_view platform) {
    return std::string_view(glfwGetVersionString()).find(platform) != std::string_view::npos;
}

bool is_wayland() {
    const char* const session = std::getenv("XDG_SESSION_TYPE");
    const bool is_x11_session =
        session != nullptr && std::string_view(session) == "x11" && std::getenv("DISPLAY") != nullptr;
    return glfw_has("Wayland") && (!glfw_has("X11") || (std::getenv("WAYLAND_DISPLAY") != nullptr && !is_x11_session));
}

// In the units that the monitor's scale then multiplies.
Size usual_size() {
    GLFWmonitor* monitor = glfwGetPrimaryMonitor();
    if (monitor == nullptr) return kUsualWindowSize;
    Size room = kUsualWindowSize;
    float scale = 1;
    glfwGetMonitorWorkarea(monitor, nullptr, nullptr, &room.width, &room.height);
    glfwGetMonitorContentScale(monitor, &scale, nullptr);
    if (room.pixels() == 0 || !(scale > 0)) return kUsualWindowSize;
    // Scaled, its frame is large too.
    const double share = scale > 1 ? 0.9 / scale : 1;
    const auto fitted = [&](int side, int most) { return std::clamp(static_cast<int>(share * most), 1, side); };
    return {fitted(kUsualWindowSize.width, room.width), fitted(kUsualWindowSize.height, room.height)};
}

std::span<GLFWmonitor*> all_monitors() {
    int count = 0;
    GLFWmonitor** monitors = glfwGetMonitors(&count);
    return {monitors, static_cast<std::size_t>(count)};
}

// Null if that cannot be told: Wayland does not say where a window is.
GLFWmonitor* monitor_of(GLFWwindow* window, const std::array<int, 4>& place) {
    if (glfwGetWindowMonitor(window) != nullptr) return glfwGetWindowMonitor(window);
    if (is_wayland() && all_monitors().size() > 1) return nullptr;
    const int x = place[0] + place[2] / 2;
    const int y = place[1] + place[3] / 2;
    for (GLFWmonitor* monitor : all_monitors()) {
        int left = 0;
        int top = 0;
        glfwGetMonitorPos(monitor, &left, &top);
        const GLFWvidmode* mode = glfwGetVideoMode(monitor);
        if (mode != nullptr && x >= left && x < left + mode->width && y >= top && y < top + mode->height)
            return monitor;
    }
    return glfwGetPrimaryMonitor();
}

std::array<int, 4> place_of(GLFWwindow* window) {
    std::array<int, 4> place{};
    glfwGetWindowPos(window, &place[0], &place[1]);
    glfwGetWindowSize(window, &place[2], &place[3]);
    return place;
}

// A key that prints a letter of another alphabet, or a digit's key that prints an accent, goes by its place.
int printed_key(int key, int scancode) {
    if (key < GLFW_KEY_SPACE || key > GLFW_KEY_WORLD_2) return key;
    const char* name = glfwGetKeyName(key, scancode);
    const char first = name != nullptr ? name[0] : '\0';
    if (first >= 'a' && first <= 'z') return GLFW_KEY_A + (first - 'a');
    if (first >= '0' && first <= '9') return GLFW_KEY_0 + (first - '0');
    const bool is_sign = first > ' ' && first <= '~' && (key >= GLFW_KEY_A || first == '+' || first == '-');
    return is_sign ? GLFW_KEY_UNKNOWN : key;
}

void post(GLFWwindow* window, Event event) {
    static_cast<Window*>(glfwGetWindowUserPointer(window))->events().push_back(std::move(event));
}

// Some systems count the cursor in units larger than a pixel.
void post_cursor(GLFWwindow* window, double x, double y) {
    int units = 0;
    int pixels = 0;
    glfwGetWindowSize(window, &units, nullptr);
    glfwGetFramebufferSize(window, &pixels, nullptr);
    const double ratio = units > 0 ? static_cast<double>(pixels) / units : 1;
    post(window, MoveEvent{{x * ratio, y * ratio}});
}

void listen(GLFWwindow* handle) {
    glfwSetCursorPosCallback(handle, post_cursor);
    glfwSetCursorEnterCallback(handle, [](GLFWwindow* window, int entered) {
        if (entered == GLFW_FALSE) post(window, LeaveEvent{});
    });
    glfwSetMouseButtonCallback(handle, [](GLFWwindow* window, int button, int action, int modifiers) {
        post(window, ButtonEvent{button, action == GLFW_PRESS, modifiers});
    });
    glfwSetScrollCallback(handle, [](GLFWwindow* window, double, double steps) { post(window, WheelEvent{steps}); });
    glfwSetKeyCallback(handle, [](GLFWwindow* window, int key, int scancode, int action, int modifiers) {
        post(window, KeyEvent{key, scancode, action, modifiers, printed_key(key, scancode)});
    });
    glfwSetCharCallback(handle, [](GLFWwindow* window, unsigned character) { post(window, TextEvent{character}); });
    glfwSetDropCallback(handle, [](GLFWwindow* window, int count, const char** paths) {
        if (count > 0) post(window, DropEvent{paths[0]});
    });
    glfwSetWindowRefreshCallback(handle, [](GLFWwindow* window) { post(window, ExposeEvent{}); });
    glfwSetFramebufferSizeCallback(handle, [](GLFWwindow* window, int, int) { post(window, ExposeEvent{}); });
    glfwSetWindowFocusCallback(handle, [](GLFWwindow* window, int) { post(window, ExposeEvent{}); });
    glfwSetWindowContentScaleCallback(handle, [](GLFWwindow* window, float, float) { post(window, ExposeEvent{}); });

    // The cursor may be over the window from the start, and never move.
    if (glfwGetWindowAttrib(handle, GLFW_HOVERED) == GLFW_TRUE) {
        Point cursor{};
        glfwGetCursorPos(handle, &cursor[0], &cursor[1]);
        post_cursor(handle, cursor[0], cursor[1]);
    }
}

double least_frame_seconds_of(GLFWwindow* window) {
    GLFWmonitor* const own = monitor_of(window, place_of(window));
    int rate = 0;
    for (GLFWmonitor* monitor : all_monitors()) {
        const GLFWvidmode* mode = own == nullptr || monitor == own ? glfwGetVideoMode(monitor) : nullptr;
        if (mode != nullptr) rate = std::max(rate, mode->refreshRate);
    }
    // A little early, so that no refresh is missed.
    return 0.9 / (rate >= 24 ? rate : 60);
}

}  // namespace

struct Window::Native {
    struct Library {
        Library() {
            // Else GLFW 3.4 tries Wayland first, whose library prints an error of its own.
            if (glfw_has("X11") && glfw_has("Wayland") && !is_wayland()) glfwInitHint(kPlatformHint, kPlatformX11);
            if (glfwInit() == GLFW_FALSE) fail("there is no display to open the viewer on");
        }
        ~Library() { glfwTerminate(); }
    };
    // Wayland takes it as an error if a maximised window resizes itself. Each swap waits for the compositor to have
    // seen the one before, so after a few it has answered.
    struct Restoring {
        Size size;
        int swaps_left;
    };

    Library library;
    std::unique_ptr<GLFWwindow, decltype(&glfwDestroyWindow)> handle{nullptr, glfwDestroyWindow};
    std::optional<std::array<int, 4>> windowed_place;  // left, top, width, height
    std::optional<Restoring> restoring;
    std::string title;
    double least_frame_seconds = 0;
    bool has_moved = false;
    bool has_lost_context = false;
};

Window::Window(std::optional<Size> size) : native_(std::make_unique<Native>()) {
    glfwWindowHint(GLFW_CONTEXT_VERSION_MAJOR, 3);
    glfwWindowHint(GLFW_CONTEXT_VERSION_MINOR, 3);
    glfwWindowHint(GLFW_OPENGL_PROFILE, GLFW_OPENGL_CORE_PROFILE);
    glfwWindowHint(GLFW_OPENGL_FORWARD_COMPAT, GLFW_TRUE);
    glfwWindowHint(GLFW_DEPTH_BITS, 0);
    glfwWindowHint(GLFW_STENCIL_BITS, 0);
    glfwWindowHint(GLFW_AUTO_ICONIFY, GLFW_FALSE);
    glfwWindowHint(GLFW_SCALE_TO_MONITOR, size ? GLFW_FALSE : GLFW_TRUE);
    glfwWindowHintString(GLFW_X11_CLASS_NAME, "buddhabrot");
    glfwWindowHintString(GLFW_X11_INSTANCE_NAME, "buddhabrot");
    glfwWindowHintString(kWaylandAppIdHint, "buddhabrot");
    glfwGetError(nullptr);
    const Size wanted = size.value_or(usual_size());
    // After a reset of the GPU, a driver may abort a process whose context has not asked to be told.
    for (const int robustness : {GLFW_LOSE_CONTEXT_ON_RESET, GLFW_NO_ROBUSTNESS}) {
        glfwWindowHint(GLFW_CONTEXT_ROBUSTNESS, robustness);
        if (!native_->handle)
            native_->handle.reset(glfwCreateWindow(wanted.width, wanted.height, "Buddhabrot", nullptr, nullptr));
    }
    if (!native_->handle) fail("the viewer needs OpenGL 3.3, which this display does not offer");
    glfwMakeContextCurrent(handle());
    if (gladLoadGL(glfwGetProcAddress) == 0 || GLAD_GL_VERSION_3_3 == 0) fail("OpenGL 3.3 could not be loaded");
    // On Wayland, a swap that waits does so for as long as the window is hidden. Nothing tears there anyway.
    glfwSwapInterval(is_wayland() ? 0 : 1);
    native_->least_frame_seconds = least_frame_seconds_of(handle());
    glfwSetWindowUserPointer(handle(), this);
    glfwSetWindowPosCallback(handle(), [](GLFWwindow* window, int, int) {
        static_cast<Window*>(glfwGetWindowUserPointer(window))->native_->has_moved = true;
    });
    listen(handle());
}

Window::~Window() = default;

void Window::wait_for_events(double seconds) {
    if (seconds > 0) {
        glfwWaitEventsTimeout(seconds);
    } else {
        glfwPollEvents();
    }
}

void Window::wake() {
    glfwPostEmptyEvent();
}

double Window::least_frame_seconds() const {
    return native_->least_frame_seconds;
}

double Window::present() {
    // Timed before the swap, which may wait for the monitor.
    const double start = clock_seconds();
    glFinish();
    const double seconds = clock_seconds() - start;
    if (std::exchange(native_->has_moved, false)) native_->least_frame_seconds = least_frame_seconds_of(handle());
    if (native_->restoring && --native_->restoring->swaps_left == 0) {
        glfwSetWindowSize(handle(), native_->restoring->size.width, native_->restoring->size.height);
        native_->restoring.reset();
        glfwSetWindowAttrib(handle(), GLFW_DECORATED, GLFW_TRUE);
    }
    glfwSwapBuffers(handle());
    return seconds;
}

// The driver says so only until the reset is over.
bool Window::has_lost_context() {
    if (GLAD_GL_ARB_robustness != 0 && glGetGraphicsResetStatusARB() != GL_NO_ERROR) native_->has_lost_context = true;
    return native_->has_lost_context;
}

Size Window::size() const {
    Size size;
    glfwGetFramebufferSize(handle(), &size.width, &size.height);
    return {std::max(size.width, 1), std::max(size.height, 1)};
}

Size Window::picture_room() const {
    return size();
}

bool Window::is_touch() const {
    return false;
}

double Window::scale() const {
    float scale = 1;
    glfwGetWindowContentScale(handle(), &scale, nullptr);
    return std::clamp(scale, 1.0F, 4.0F);
}

bool Window::minimized() const {
    return glfwGetWindowAttrib(handle(), GLFW_ICONIFIED) == GLFW_TRUE;
}

bool Window::closing() const {
    return glfwWindowShouldClose(handle()) == GLFW_TRUE;
}

void Window::close() {
    glfwSetWindowShouldClose(handle(), GLFW_TRUE);
}

bool Window::can_fill_screen() const {
    return true;
}

bool Window::full_screen() const {
    return native_->windowed_place.has_value();
}

void Window::set_full_screen(bool full_screen) {
    if (full_screen == native_->windowed_place.has_value()) return;
    if (native_->windowed_place && glfwGetWindowMonitor(handle()) == nullptr) {
        glfwRestoreWindow(handle());
        native_->restoring = Native::Restoring{{(*native_->windowed_place)[2], (*native_->windowed_place)[3]}, 4};
    } else if (native_->windowed_place) {
        const auto [left, top, width, height] = *native_->windowed_place;
        glfwSetWindowMonitor(handle(), nullptr, left, top, width, height, GLFW_DONT_CARE);
    }
    native_->windowed_place.reset();
    if (!full_screen) return;
    native_->windowed_place = place_of(handle());
    if (const auto left = std::exchange(native_->restoring, std::nullopt))
        native_->windowed_place = std::array{0, 0, left->size.width, left->size.height};
    GLFWmonitor* monitor = monitor_of(handle(), *native_->windowed_place);
    if (const GLFWvidmode* mode = monitor != nullptr ? glfwGetVideoMode(monitor) : nullptr) {
        glfwSetWindowMonitor(handle(), monitor, 0, 0, mode->width, mode->height, mode->refreshRate);
    } else {
        // GLFW's full screen has to name a monitor. This leaves the choice to the compositor, which knows.
        glfwSetWindowAttrib(handle(), GLFW_DECORATED, GLFW_FALSE);
        glfwMaximizeWindow(handle());
    }
}

void Window::set_title(const std::string& title) {
    if (title == native_->title) return;
    native_->title = title;
    glfwSetWindowTitle(handle(), title.c_str());
}

std::string Window::clipboard() const {
    const char* text = glfwGetClipboardString(handle());
    return text != nullptr ? text : "";
}

void Window::set_clipboard(const std::string& text) {
    glfwSetClipboardString(handle(), text.c_str());
}

GLFWwindow* Window::handle() const {
    return native_->handle.get();
}

}  // namespace buddhabrot
